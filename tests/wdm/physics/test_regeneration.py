import pytest

from backhoe_wdm.physics.regeneration import must_regenerate


@pytest.mark.parametrize(
    ("gathered", "ahead", "wanted"),
    [(1, 2, False), (2, 2, False), (2, 3, True), (0, 9, False)],
    ids=["within reach", "just at the limit", "beyond it", "fresh light"],
)
def test_light_is_regenerated_only_where_it_could_not_reach_the_next_site(gathered, ahead, wanted):
    assert must_regenerate(gathered, ahead, limit=4) is wanted


def test_a_change_of_wavelength_takes_a_regenerator_even_for_fresh_light():
    assert must_regenerate(0, 1, limit=4, retuned=True)
