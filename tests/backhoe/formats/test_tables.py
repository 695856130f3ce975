import io
import os
import zipfile

import openpyxl
import pytest

from backhoe.formats import load_network
from backhoe_wdm.model.network import Demand, Link, Node

CLEAN = "source,target,km\nKöln,Zürich,410.5\nZürich,007,1250\n007,NO,80\n"
LINKS = [("Köln", "Zürich", 410.5), ("Zürich", "007", 1250), ("007", "NO", 80)]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BARE = CLEAN.partition("\n")[2]


def zipped(parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return saved.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " ,\u00a0"),
        CLEAN.replace("410.5", '"410,5"'),
        CLEAN.replace("1250", '"1,250"'),
        CLEAN.replace("1250", "1250 km"),
        CLEAN.replace("ö", "o\u0308"),
        CLEAN.replace("\n", ",,\n,,,,\n"),
        CLEAN.replace("source,target,km", "FROM,To,Distance"),
        CLEAN.replace("source,target,km", "A,B,Length (km)"),
        CLEAN.replace("source,target,km", "# Node A,Node Z,length_km"),
        CLEAN + "Total,,1740.5\n",
        CLEAN.replace("007,NO", "source,target,km\n007,NO"),
        "Backbone links, March\n\n" + CLEAN,
        "sep=;\n" + EUROPEAN,
        EUROPEAN,
        EUROPEAN.replace("1250", "1.250"),
        EUROPEAN.replace("1250", "1 250,0"),
        "Länge;;\n" + EUROPEAN,
        EUROPEAN.replace("km", "Länge [km]"),
        "length (m),b,owner,a\n410500,Zürich,x,Köln\n1250000,007,y,Zürich\n80000,NO,z,007\n",
        BARE,
        BARE.replace(",", " "),
        BARE.replace(",", " ").replace(".", ","),
        "# from here to there\n4\n3\n" + BARE.replace(",", "\t"),
        "4 3\n" + BARE.replace(",", " "),
        "Our backbone\n" + BARE.replace(",", " "),
        "Köln Zürich {'weight': 410.5}\nZürich 007 {'km': 1250, 'x': 'y z'}\n007 NO 80  # short\n",
        ",KO\u0308LN,ZÜRICH,007,NO\nKöln,0,410.5,0,0\nZürich,410.5,0,1250,0\n007,0,1250,0,80\nNO,0,0,80,0\n",
        "km;Köln;Zürich;007;NO\nKöln;-;410,5;;\nZürich;;-;1250;\n007;;;-;80\nNO;;;;-\n",
        "Köln Zürich 007 NO\nKöln 0 410.5 0 0\nZürich 0 0 1250 0\n007 0 0 0 80\nNO 0 0 0 0\n",
        pytest.param(
            workbook(Plan=[["Links"], [], [None, "From", "To", "km"], *([None, *link] for link in LINKS)]), id="xlsx"
        ),
    ],
)
def test_a_file_as_people_save_it_is_the_same_network(links, saved):
    assert links(saved, "net.csv") == LINKS


def test_a_guessed_encoding_is_said_aloud(read):
    assert 'line 2: not UTF-8, so read as Windows-1252. If "Köln"' in read(CLEAN.encode("cp1252")).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b;km\nX;Y;1,250\nY;Z;800\n", 'line 2: km "1,250" could be 1250 or'),
        ("a;b;km\nX;Y;1.250\nY;Z;800\n", 'line 2: km "1.250" could be 1250 or'),
        ("a,b,km\nX,Y,12,5\n", "line 2: the row has 4 values, but the header names 3"),
        ("a,b,km\nX,Y,5\n\nY,Z,-3\n", 'line 4: length "-3" is negative'),
        ("A B 10\nB C far\n", 'line 2: length "far" is not a number'),
        ("A B far\nB C 10\n", 'line 1: length "far" is not a number'),
        ("Von;Nach;Länge\nX;Y;3\n", "--column a=Von --column b=Nach --column 'km=Länge'"),
        ("Von;Nach\nX;Y\nY;Z\n", "--column a=Von --column b=Nach"),
        ("from,to,length (yd)\nX,Y,5\n", "--column 'km=length (yd)'"),
        ("a,b,km\nX,Y,5\nY,,3\n", 'line 3: the link\'s end "b" is missing'),
        ("a,b,km\nX,Y,5\nY,Z", "line 3: the file seems cut off"),
        ('a,b,km\nX,Y,5\n"New Y,Z,3\nZ,X,1\n', "line 3: the file is cut off, or a quote"),
        ("A B 1\nB", "line 2: expected two nodes"),
        ("3\n3\nA B 1\nB C 1\n", "announces 3 links, but ends after 2"),
        ("New York Boston 300\n", "Quote names that hold spaces"),
        (",A,B,C\nA,0,1,1\nB,1,0,1\nK,1,1,0\n", 'line 4: unknown node "K"'),
        (",A,B,C\nA,0,1,1\nB,1,0,1\nC,1", "line 4: the row has 1 entries"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "cut off or damaged"),
        ("Köln Zürich\nBern Gen".encode() + b"\xe8ve\n", "line 2: the file is cut off or damaged"),
        (b"PK\x03\x04 cut", "cut off or damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is a picture"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_name(refusal, text, message):
    assert message in refusal(text)


def test_nodes_named_like_headers_are_nodes(links):
    assert links("A B\nB C\nC A\n") == [("A", "B", None), ("B", "C", None), ("C", "A", None)]
    assert links("A\tB\t5\nB C 6\n") == [("A", "B", 5), ("B", "C", 6)]
    assert links("A,B\n1,2\n2,3\n") == [("1", "2", None), ("2", "3", None)]
    assert len(links("from,to,span\nSite A,Site B,duct\nA,B,duct\n")) == 2


def test_both_directions_are_one_link_and_parallel_links_stay(read):
    reading = read("A B 5\nA B 9\nB A 9\nB A 5\nB C 1\nC B 2\nC A 7\n")
    assert [link.km for link in reading.network.links] == [5, 9, 2, 7]
    assert [warning.split(":")[0] for warning in reading.warnings] == ["net.txt, line 6", "net.txt, line 7"]


def test_a_reversed_link_with_an_id_of_its_own_is_parallel(links):
    assert len(links("id,a,b\n1,X,Y\n2,Y,X\n3,Y,Z\n4,Z,X\n")) == 4


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("A B\nB B\n", "line 2: dropped a self-loop"),
        ("Paris Lyon\nparis Nice\n", '"paris" and "Paris" are different nodes'),
        ("from,to,km,length (yd)\nX,Y,5,5468\n", 'column "length (yd)" is not read'),
        ("a,b,km\nX,Y,1.250\nY,Z,800\n", "is read as 1.25"),
        ("A B 1\nB C 2\nC A\n", "line 3: this line has no length"),
        ("a,b,km\nX,Y,1\n#1,Y,2\n", "skipped as a comment"),
    ],
)
def test_what_may_be_a_slip_gets_a_warning(read, text, warning):
    assert warning in " ".join(read(text).warnings)


def test_a_bare_matrix_of_ones_has_no_lengths(links):
    assert links("0 1 1\n1 0 1\n1 1 0\n") == [("1", "2", None), ("1", "3", None), ("2", "3", None)]


def test_tables_beside_the_links_are_read_too(file, refusal):
    os.mkdir("net")
    file("Name;Latitude;Longitude\nParis;48,857;2,352\nLyon;45,764;4,836\n", "net/nodes.csv")
    file("from;to;Gb/s\nParis;Lyon;400\n", "net/demands.csv")
    file("from;to;wavelengths;SRLG\nParis;Lyon;40;a6,rail\n", "net/links.csv")
    network = load_network("net")
    assert network.nodes[0] == Node("Paris", 2.352, 48.857)
    assert network.links == (Link("Paris-Lyon", "Paris", "Lyon", pytest.approx(391.5, abs=0.5), 40, ("a6", "rail")),)
    assert network.demands == (Demand("Paris", "Lyon", traffic=400, in_gbps=True),)
    assert refusal("from,to\nPariss,Lyon\n", "net/links.csv").endswith(
        'line 2: unknown node "Pariss". Did you mean "Paris"?'
    )


def test_one_file_may_hold_several_tables(read):
    network = read("Nodes\nid,x,y\nP,0,0\nQ,1,0\n\nLinks\nA,B,km\nP,Q,3\n\nDemands\nA,B,channels\nQ,P,2\n").network
    assert (len(network.nodes), len(network.links), network.demands) == (2, 1, (Demand("Q", "P", 2),))


def test_a_workbook_gives_nodes_links_and_a_traffic_matrix(read):
    reading = read(
        workbook(
            Traffic=[["Gb/s", 1, 2], [1, 0, 250], [2, 250, 0]],
            Sites=[["ID", "Name"], [1, "Oslo"], [2, "Bergen"]],
            Fibres=[["A end", "Z end", "km"], [1, "Bergen", 1.234]],
            About=[["Made by the planning team"]],
        )
    )
    assert reading.network.links == (Link("1-2", "1", "2", 1.234),)
    assert reading.network.demands == (Demand("1", "2", traffic=250, in_gbps=True),)
    assert reading.network.find_node("Oslo") == "1"


def test_a_formula_saved_without_its_value_is_not_an_empty_cell(refusal):
    message = refusal(workbook(Links=[["a", "b", "km"], ["X", "Y", "=2*40"]]), "net.xlsx")
    assert message == 'net.xlsx, sheet Links, row 2: length "=2*40" is not a number'
