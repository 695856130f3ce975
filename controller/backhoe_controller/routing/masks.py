"""Sets of small numbers, such as links, risks or wavelengths, held as bit masks."""

from collections.abc import Iterator


def bits(mask: int) -> Iterator[int]:
    """Yield the positions of a mask's set bits, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
