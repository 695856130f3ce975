"""Lights a plan: places its regenerators and assigns its wavelengths. `placing.light` is the way in."""
