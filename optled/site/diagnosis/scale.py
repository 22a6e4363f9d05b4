"""Readings of a size that suggests a wrong unit, a wrong year or daylight."""

import numpy as np

from optled.arrays import Floats
from optled.site.diagnosis.causes import Forecast
from optled.site.diagnosis.tracker import BRIGHTEST

# Luminaires with this share of their light left are spent, and readings so many times that are not theirs.
_SPENT, _FAR_ABOVE = 0.1, 4
# Readings under this share of the new light suggest a wrong unit.
_FAR_BELOW = 0.15


def out_of_scale(forecast: Forecast, lux: Floats, new: Floats) -> str:
    """What is wrong, if nearly all readings are of a size that neither ageing nor a meter's error gives."""
    rows = forecast.sensitivity
    new = np.maximum(new, 1e-9)
    # A few points may well be dark together under one or two failed luminaires.
    if len(set(rows.argmin(axis=1))) < min(3, rows.shape[1]) or len(lux) < 2:
        return ""
    share = lux / new
    if share.min() >= _FAR_BELOW and share.max() <= BRIGHTEST and (forecast.lux >= _SPENT * new).all():
        return ""
    typical = f"The readings are about {np.median(share):.0%} of what new luminaires give."
    if np.mean(share > BRIGHTEST) >= 0.8:
        return f"{typical} Check the unit, the meter's range and the room, and take off any daylight."
    if np.mean((forecast.lux < _SPENT * new) & (lux > _FAR_ABOVE * forecast.lux) & (share > _SPENT)) >= 0.8:
        return (
            f"{typical} By that date these should give almost nothing. Check the year of the visit and of "
            "the installation, and that every renewal is recorded."
        )
    if rows.shape[1] > 1 and np.mean((share < _FAR_BELOW) & (forecast.lux > 0.4 * new)) >= 0.8:
        return (
            f"{typical} If they are in foot-candles, add --unit fc. Otherwise check that the lights were on."
        )
    return ""
