"""A scheme's options, as `backhoe list` prints them and `--set` takes them."""

import pytest

from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_controller.schemes.catalog.scheme import built_in_names
from backhoe_wdm.errors import BadInput


@pytest.mark.parametrize("name", built_in_names())
def test_every_printed_default_can_be_set(name):
    scheme = find_scheme(name)
    options = scheme.options({key: str(value).lower() for key, value in scheme.defaults.items()})
    assert options == scheme.options({}) and {"revertive": True} | options == scheme.defaults


def test_none_is_refused_where_a_value_is_needed():
    with pytest.raises(BadInput, match='option routing of scheme p-cycle cannot be "none"'):
        find_scheme("p-cycle").options({"routing": "none"})
