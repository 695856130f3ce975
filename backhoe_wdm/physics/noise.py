"""Noise as a number that adds up along a route.

A line whose GSNR is g dB at 0.1 nm has the noise ln(1 + B * 10^(-g/10)), where B is a channel's width over 0.1 nm.
A ROADM levels the total power of a channel, noise included, so each line multiplies the ratio of total power to
signal by 1 + B * 10^(-g/10). The logarithm turns that product into a sum.
"""

import math

CHANNEL_WIDTH = 32 / 12.5  # 32 GBd, over the 12.5 GHz that 0.1 nm is
TRANSMITTER_DB = 40.0
ADD_DROP_DB = 38.0

_TERMINALS = 10 ** (-TRANSMITTER_DB / 10) + 10 ** (-ADD_DROP_DB / 10)
_GRID = 2**32


def line_noise(gsnr_db: float) -> float:
    """The noise of a line with this GSNR.

    It is a whole number of 2^-32, so sums of noise are exact in any order. The planner, the agents and the tracer add
    in different orders, and must agree on a lightpath that is just at the limit.
    """
    return math.ceil(math.log1p(CHANNEL_WIDTH * 10 ** (-gsnr_db / 10)) * _GRID) / _GRID


def line_gsnr_db(noise: float) -> float:
    """The GSNR of a line with this noise, which must be above zero. The inverse of `line_noise`."""
    return _decibels(_ratio(noise))


def received_gsnr_db(noise: float) -> float:
    """The GSNR at the receiver of a transparent stretch with this noise, transmitter and add/drop included."""
    return _decibels(_ratio(noise) + _TERMINALS)


def noise_limit(required_db: float) -> float:
    """The most noise with which a transparent stretch still has `required_db`. It is zero if no line is that good."""
    return math.floor(math.log1p(CHANNEL_WIDTH * max(10 ** (-required_db / 10) - _TERMINALS, 0)) * _GRID) / _GRID


def _ratio(noise: float) -> float:
    return math.expm1(min(noise, 700)) / CHANNEL_WIDTH  # beyond that, a float overflows


def _decibels(noise_to_signal: float) -> float:
    return -10 * math.log10(noise_to_signal)
