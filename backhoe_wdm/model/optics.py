"""The optical layer's settings: where noise figures come from, what a receiver needs, and who may convert."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from backhoe_wdm.errors import BadInput, did_you_mean

NoiseSource = Literal["ideal", "estimate", "gnpy"]
Conversion = Literal["free", "regenerator"]

MODE_THRESHOLD_DB = {"100G": 12.0, "200G": 16.0, "300G": 18.0, "400G": 21.0}
"""The GSNR at 0.1 nm that each mode of the Voyager transceiver needs, as GNPy's equipment library gives it."""

SYSTEM_MARGIN_DB = 2.0
"""Added to a mode's threshold, for ageing and repairs. It is GNPy's default."""


@dataclass(frozen=True)
class Optics:
    """How light is judged on a network. The defaults are the papers' model: no noise, and free conversion.

    A network is read with no source `chosen`. `--optics auto` then chooses one by what the network says of its links.
    If it says nothing, the choice stays open until it does.

    Raises `BadInput` for a value that is out of range.
    """

    source: NoiseSource = "ideal"
    mode: str = "100G"
    required_db: float | None = None  # margin included; it replaces the mode's figure
    conversion: Conversion = "free"
    regenerators: int | None = None  # the most in the whole network; None is no limit
    # Each link's line GSNR at 0.1 nm, by link id, worked out once when the network is loaded.
    gsnr_db: Mapping[str, float] = field(default_factory=dict, hash=False)
    lines_sha256: str | None = field(default=None, compare=False)  # of the lengths and equipment that gave them
    chosen: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("optics", self.source, get_args(NoiseSource)),
            ("mode", self.mode, tuple(MODE_THRESHOLD_DB)),
            ("conversion", self.conversion, get_args(Conversion)),
        ):
            if value not in choices:
                choices = ("auto", *choices) if option == "optics" else choices
                hint = did_you_mean(str(value), choices)
                raise BadInput(f'--{option} is one of {", ".join(choices)}, not "{value}".{hint}')
        if self.required_db is not None and not (_is_number(self.required_db) and abs(self.required_db) <= 100):
            raise BadInput(f"--required-db must be a number of dB from -100 to 100, not {self.required_db}.")
        if self.regenerators is not None and not (type(self.regenerators) is int and self.regenerators >= 0):
            raise BadInput(f"--regenerators must be a whole number, zero or more, not {self.regenerators}.")

    @property
    def noisy(self) -> bool:
        """Whether fibres add noise."""
        return self.source != "ideal"

    @property
    def continuous(self) -> bool:
        """Whether a lightpath must keep its wavelength from one regenerator to the next."""
        return self.conversion == "regenerator"

    @property
    def constrained(self) -> bool:
        """Whether noise or wavelength continuity can call for a regenerator."""
        return self.noisy or self.continuous

    @property
    def needed_db(self) -> float:
        """The GSNR at 0.1 nm that a receiver needs, margin included."""
        return MODE_THRESHOLD_DB[self.mode] + SYSTEM_MARGIN_DB if self.required_db is None else self.required_db

    @property
    def gbps(self) -> float:
        """What one channel carries in this mode, in Gb/s."""
        return _gbps(self.mode)

    def to_document(self) -> dict[str, Any]:
        """Plain data for JSON, without the settings that have their default. It is empty for `Optics()`."""
        usual = vars(Optics(chosen=self.chosen))
        changed = {name: value for name, value in vars(self).items() if value != usual[name]}
        return (
            ({"source": self.source} if self.chosen else {})
            | changed
            | ({"gsnr_db": dict(self.gsnr_db)} if self.gsnr_db else {})
        )

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Optics":
        """The inverse of `to_document`. Raises `BadInput` for an unknown key or a wrong value."""
        if not isinstance(document, Mapping):
            raise BadInput('"optics" must be a mapping.')
        known = vars(cls())
        for key in document:
            if key not in known:
                raise BadInput(f'"optics" has no key "{key}".{did_you_mean(str(key), known)}')
        figures = document.get("gsnr_db", {})
        if not isinstance(figures, Mapping) or not all(_is_number(db) and abs(db) <= 100 for db in figures.values()):
            raise BadInput('"gsnr_db" of "optics" must give a number of dB, from -100 to 100, for each link.')
        settings = {**document, "gsnr_db": {str(link): float(db) for link, db in figures.items()}}
        if settings.get("source") == "auto":
            del settings["source"]
        settings["chosen"] = "source" in settings and settings.get("chosen") is not False
        return cls(**settings)


def mode_for(gbps: float) -> str | None:
    """The slowest mode that carries this many Gb/s on one channel, or None if none does."""
    return min((mode for mode in MODE_THRESHOLD_DB if _gbps(mode) >= gbps), key=_gbps, default=None)


def _gbps(mode: str) -> float:
    return float(mode.removesuffix("G"))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
