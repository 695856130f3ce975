from backhoe.plant.outcome import Outage
from backhoe.report.outage_bars import at_most, outage_rows


def test_those_still_dark_come_first_then_the_longest_in_all_and_alike_ones_share_a_row():
    outages = [Outage("a", 0, 30), Outage("b", 0, 20), Outage("b", 50, 70), Outage("c", 0, 30), Outage("d", 9, None)]
    rows = [(row.connections, row.label, row.length) for row in outage_rows(outages)]
    assert rows == [(("d",), "d", "still dark"), (("b",), "b", "40.0 ms"), (("a", "c"), "2 alike", "30.0 ms")]


def test_of_500_the_longest_have_rows_and_the_rest_are_counted_at_each_time():
    *longest, rest = at_most(outage_rows(Outage(f"c{n}", 0, n) for n in range(1, 501)), 5)
    assert [row.label for row in longest] == ["c500", "c499", "c498", "c497"]
    assert (rest.label, rest.length) == ("496 others", "≤ 496.0 ms")
    assert [(bar.from_ms, round(496 * bar.height)) for bar in rest.bars] == [(n, 496 - n) for n in range(496)]
