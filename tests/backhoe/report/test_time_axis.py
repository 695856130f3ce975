import pytest

from backhoe.report.time_axis import TimeAxis


def test_a_hold_off_is_drawn_to_scale():
    axis = TimeAxis([(0.5, 0.5), (100.5, 122)])
    assert (axis.waits, axis.share(61), axis.share(-5), axis.share(None)) == ([], 0.5, 0, 1)
    assert [tick.text for tick in axis.ticks(4)] == ["0", "50", "100"]


def test_40_ms_can_be_read_beside_a_wait_of_five_minutes():
    axis = TimeAxis([(0, 40), (300_040, 300_080)])
    assert axis.waits == [(40, 300_040)]
    assert axis.share(40) == pytest.approx(1 - axis.share(300_040)) and axis.share(40) > 0.4
    assert [tick.text for tick in axis.ticks(5)] == ["⋯5.0 min", "0", "20", "40", "300,040", "300,060", "300,080"]


@pytest.mark.parametrize("work", [[], [(1000, 1000)], [(0, 0.001)], [(1000 * n, 1000 * n + 20) for n in range(500)]])
def test_any_axis_runs_from_0_to_1_without_turning_back(work):
    axis = TimeAxis(work)
    shares = [share for _, share in axis.knots]
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)
    assert all(0 <= tick.share <= 1 for tick in axis.ticks(10))
