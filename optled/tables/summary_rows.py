"""Rows that sum up others, such as a mean or a standard deviation: told by their words or their numbers."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from optled.arrays import Floats
from optled.tables.headers import key

_SUMMARY = re.compile(
    r"(?:grand|sub|overall|e)?(?:average|avg|ave|mean|median|med|min|minimum|max|maximum|total|sum|count|range|sd|std|stdev|"
    r"stddev|standarddeviation|variance|uniformity|u[0o]|mittel|mittelwert|durchschnitt|summe|gesamt|anzahl|"
    r"standardabweichung|gleichmassigkeit|moyenne|moy|mediane|ecarttype|uniformite|somme|"
    r"nombre|\N{GREEK SMALL LETTER SIGMA})"
    r"(?:value|lux|lx|illuminance|ratio|u[0o]|minavg|minmax|emineavg|\d*)"
)
_COUNTS = ("n", "samplesize", "numberofsamples", "em", "eav")
_FEWEST = 3  # of fewer rows, any row is too easily some statistic
_MOST_TESTED = 200  # rows, each of which takes a pass over the others
_MOST_DECIMALS = 6
# Where rows agree within this share of their level, one that is always this many times off is not their kind.
_CLOSE = 0.2
_OTHER_SCALE = 5


def by_words(labels: Sequence[str]) -> list[bool]:
    """Whether each label names a statistic. One of a series of ids does not, as U01 is no uniformity."""
    return [
        not is_id and (bool(_SUMMARY.fullmatch(key(label))) or key(label) in _COUNTS)
        for label, is_id in zip(labels, _in_series(labels), strict=True)
    ]


def by_numbers(labels: Sequence[str], values: Floats, groups: Sequence[Hashable] | None = None) -> list[bool]:
    """Whether each row of `values`, with NaN for blanks, sums up others.

    It does if its label is not one of the series of ids, and its numbers are a statistic of the rows above
    it, of its group or of the table. Where the ids form no series, only the last rows can be summaries.
    """
    in_series = np.array(_in_series(labels))
    rows = np.arange(len(labels))
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups or ()))}
    group_of = np.array([numbers[group] for group in groups]) if groups else np.zeros(len(labels))
    found = np.zeros(len(labels), bool)
    for row in rows[~in_series][-_MOST_TESTED:]:
        above = (rows < row) & ~found
        block = above & (rows > rows[found & (rows < rows[above].max(initial=0))].max(initial=-1))
        members = in_series | above
        found[row] = any(
            _sums_up(values[row], values[among])
            for among in (block, members & (group_of == group_of[row]), members, in_series)
        )
    if not in_series.any():
        for row in rows[-2::-1]:
            found[row] &= found[row + 1] or group_of[row] != group_of[row + 1]
    return [bool(one) for one in found]


def note_on(labels: Sequence[str], what: str = "rows") -> str:
    shown = ", ".join(repr(label[:40]) for label in list(dict.fromkeys(labels))[:8])
    return f"The {what} {shown} sum up others and are left out."


def _in_series(labels: Sequence[str]) -> list[bool]:
    """Whether each has the form that most have, as 7 and 12 do, or LED-1 and LED-20, or A and B."""
    forms = [re.sub(r"\d+", "0", re.sub(r"(?<![^\W\d])[A-Z](?![^\W\d])", "A", label)) for label in labels]
    distinct = Counter(form for _, form in set(zip(labels, forms, strict=True)))
    counts = Counter(form for form in forms if distinct[form] > 1)
    usual, count = counts.most_common(1)[0] if counts else (None, 0)
    return [form == usual and 3 * count >= len(forms) for form in forms]


def _sums_up(row: Floats, others: Floats) -> bool:
    given = np.isfinite(row) & (np.isfinite(others).sum(axis=0) >= _FEWEST)
    if not given.any():
        return False
    row, others = row[given], others[:, given]
    low, high = np.nanmin(others, axis=0), np.nanmax(others, axis=0)
    level = np.nanmedian(others, axis=0)
    is_close = np.nanmedian(np.abs(others - level), axis=0) < _CLOSE * np.abs(level)
    is_off = (_OTHER_SCALE * np.abs(row) < np.abs(low)) | (np.abs(row) > _OTHER_SCALE * np.abs(high))
    if len(row) >= _FEWEST and (is_close & is_off).all() and row.any() and _is_level(level):
        return True
    # A statistic is rounded, and was perhaps worked out before the others were.
    tolerance = _rounding(row) + _rounding(others) + 1e-9
    return bool((high > low).any()) and any(
        (np.abs(row - statistic) <= tolerance).all() for statistic in _statistics(others)
    )


def _is_level(values: Floats) -> bool:
    """Whether they are an output, which stays near its start, and not a loss, which grows from nothing."""
    return bool(2 * np.abs(values).min() > np.abs(values).max())


def _statistics(values: Floats) -> list[Floats]:
    count = np.isfinite(values).sum(axis=0)
    mean, low, high = (reduce(values, axis=0) for reduce in (np.nanmean, np.nanmin, np.nanmax))
    deviations = [np.nanstd(values, axis=0, ddof=lost) for lost in (0, 1)]
    with warnings.catch_warnings(action="ignore"):  # a mean of 0 has no ratios
        ratios = [low / mean, low / high, *(deviation / mean for deviation in deviations)]
    return [
        *(count, mean, mean * count, np.nanmedian(values, axis=0), low, high, high - low),
        *(spread for sd in deviations for spread in (sd, sd**2, sd / np.sqrt(count))),
        *(mean + times * deviations[1] for times in (-3, -2, -1, 1, 2, 3)),
        *ratios,
        *(100 * ratio for ratio in ratios),
    ]


def _rounding(values: Floats) -> float:
    """Half a step of the last decimal that any of them shows."""
    shown = values[np.isfinite(values)]
    decimals = next(
        (places for places in range(_MOST_DECIMALS) if np.abs(shown.round(places) - shown).max() < 1e-9),
        _MOST_DECIMALS,
    )
    return 0.5 * 10.0**-decimals
