"""`--column` and `--join-km` on the command line, and what `show` says of a reading."""

import json

import pytest


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.csv").write_text("De,Para,Extensão\nP,Q,50\nQ,R,60\nR,P,70\n", "utf-8")
    (tmp_path / "orders.csv").write_text("De,Para,Débito\nP,Q,300\n", "utf-8")


COLUMNS = ["--column", "a=De", "--column", "b=Para", "--column", "km=Extensão"]


def test_show_says_which_column_became_which_field(backhoe):
    assert 'links: a from "De", b from "Para", km from "Extensão"' in backhoe("show", "net.csv", *COLUMNS)[1]
    shown = backhoe("show", "net.csv", *COLUMNS, "--json", "--all")[1]
    assert shown["columns"] == {"link": {"a": "De", "b": "Para", "km": "Extensão"}}


def test_a_header_may_stand_in_the_demands_alone(backhoe):
    sized = [*COLUMNS, "--column", "gbps=Débito"]
    assert backhoe("convert", "net.csv", "net.yaml", "--demands", "orders.csv", *sized)[0] == 0
    assert backhoe("show", "net.yaml", "--json")[1]["demands"][0]["channels"] == 3
    status, _, error = backhoe("convert", "net.csv", "other.yaml", *sized)
    assert status == 2 and 'no table of demands has a column "Débito"' in error


@pytest.mark.parametrize("km", ["-1", "nan", "inf"])
def test_join_km_must_be_a_distance(backhoe, km):
    status, _, error = backhoe("show", "net.csv", *COLUMNS, f"--join-km={km}")
    assert status == 2 and "--join-km must be a number, 0 or more" in error


def test_show_lists_links_that_are_drawn_along_one_stretch(backhoe, tmp_path):
    at = {"P": [10, 50], "Q": [11, 50.5], "R": [11, 49.5]}
    features = [({"name": name}, "Point", point) for name, point in at.items()]
    features += [({"source": "P", "target": end}, "LineString", [at["P"], [10.5, 50], at[end]]) for end in "QR"]
    shapes = [{"type": "Feature", "properties": p, "geometry": {"type": t, "coordinates": c}} for p, t, c in features]
    (tmp_path / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))
    out = backhoe("show", "map.geojson")[1]
    assert "1 likely shared risk" in out and "P:Q, P:R for 35." in out
