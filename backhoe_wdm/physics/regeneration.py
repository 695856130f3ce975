"""When light needs a regenerator. Planners and agents share this rule, so they choose the same sites."""


def must_regenerate(gathered: float, ahead: float, limit: float, *, retuned: bool = False) -> bool:
    """Whether light must be regenerated at this site. It is left as late as can be, which takes the fewest.

    The light has `gathered` noise since it was last sent, and takes on `ahead` before the next site or its receiver.
    Fresh light gains nothing from a regenerator, unless it is `retuned`: it must leave on another wavelength.
    """
    return retuned or (gathered > 0 and gathered + ahead > limit)
