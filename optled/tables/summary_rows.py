"""Rows that sum up others, such as a mean or a standard deviation: told by their words or their numbers."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from enum import IntEnum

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
# In a longer label these, like the above, say that it is a summary only if its numbers agree.
_HINTS = {
    *("worst", "best", "lowest", "highest", "percentile", "deviation", "spread"),
    *("media", "promedio", "gemiddelde", "\N{LATIN SMALL LETTER O WITH STROKE}"),
}
_FEWEST = 3  # of fewer rows, any row is too easily some statistic
_MOST_TESTED = 200  # rows, each of which takes a pass over the others
_MOST_DECIMALS = 6
# Where rows agree within this share of their level, one that is always this many times off is not their kind.
_CLOSE = 0.2
_OTHER_SCALE = 5
_FAR = 3  # times the others' range, outside it
_NEGLIGIBLE = 1e-4  # as the chance that a row like the others agrees with a statistic


class Match(IntEnum):
    """Whether a row's numbers are a statistic of others. A typical lamp's are, `PERHAPS`, their mean."""

    NO = 0
    PERHAPS = 1
    SURELY = 2


def by_words(labels: Sequence[str]) -> list[bool]:
    """Whether each label names a statistic. One of a series of ids does not, as U01 is no uniformity."""
    return [
        not is_id and (bool(_SUMMARY.fullmatch(key(label))) or key(label) in _COUNTS)
        for label, is_id in zip(labels, _in_series(labels), strict=True)
    ]


def by_numbers(
    labels: Sequence[str], values: Floats, groups: Sequence[Hashable] | None = None
) -> list[Match]:
    """Whether each row of `values`, with NaN for blanks, sums up others.

    It may if its label is not one of the series of ids, and its numbers are a statistic of the rows above
    it, of its group or of the table. Where the ids form no series, only the last rows can be summaries.
    """
    in_series = np.array(_in_series(labels))
    rows = np.arange(len(labels))
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups or ()))}
    group_of = np.array([numbers[group] for group in groups]) if groups else np.zeros(len(labels))
    found = np.full(len(labels), Match.NO)
    for row in rows[~in_series][-_MOST_TESTED:]:
        above = (rows < row) & (found == Match.NO)
        block = above & (rows > rows[~above & (rows < rows[above].max(initial=0))].max(initial=-1))
        members = in_series | ((rows < row) & (found < Match.SURELY))
        found[row] = max(
            _match(values[row], values[among])
            for among in (block, members & (group_of == group_of[row]), members, in_series)
        )
        if found[row] and _hints_at_summary(labels[row]):
            found[row] = Match.SURELY
    if not in_series.any():
        for row in rows[-2::-1]:
            if not found[row + 1] and group_of[row] == group_of[row + 1]:
                found[row] = Match.NO
    return [Match(one) for one in found]


def note_on(labels: Sequence[str], what: str = "rows") -> str:
    return f"The {what} {_shown(labels)} sum up others and are left out."


def doubt_on(labels: Sequence[str], what: str) -> str:
    return (
        f"The {what} {_shown(labels)} are kept, though they are close to a statistic of the others, such as "
        "their mean. Delete any that is a summary."
    )


def _shown(labels: Sequence[str]) -> str:
    return ", ".join(repr(label[:40]) for label in list(dict.fromkeys(labels))[:8])


def _hints_at_summary(label: str) -> bool:
    return any(word in _HINTS or _SUMMARY.fullmatch(word) for word in map(key, re.split(r"[\s/]+", label)))


def _in_series(labels: Sequence[str]) -> list[bool]:
    """Whether each has the form that most have, as 7 and 12 do, or LED-1 and LED-20, or A and B.

    It must also start as another does, or with the letter beside another's: N follows M, but not E.
    """
    forms = [re.sub(r"\d+", "0", re.sub(r"(?<![^\W\d])[A-Z](?![^\W\d])", "A", label)) for label in labels]
    form_of = dict(zip(labels, forms, strict=True))
    distinct = Counter(form_of.values())
    counts = Counter(form for form in forms if distinct[form] > 1)
    usual, count = counts.most_common(1)[0] if counts else (None, 0)
    if 3 * count < len(forms):
        return [False] * len(labels)
    start_of = {label: _start(label) for label, form in form_of.items() if form == usual}
    starts = Counter(start_of.values())
    ids = {
        label
        for label, (stem, letter) in start_of.items()
        if starts[stem, letter] > 1 or starts[stem, letter - 1] or starts[stem, letter + 1]
    }
    return [label in ids for label in labels]


def _start(label: str) -> tuple[str, int]:
    """What comes before any number: all but its last letter, and that letter's code."""
    start = key(re.split(r"\d", label, maxsplit=1)[0])
    return start[:-1], ord(start[-1:] or " ")


def _match(row: Floats, others: Floats) -> Match:
    given = np.isfinite(row) & (np.isfinite(others).sum(axis=0) >= _FEWEST)
    if not given.any():
        return Match.NO
    row, others = row[given], others[:, given]
    low, high = np.nanmin(others, axis=0), np.nanmax(others, axis=0)
    level = np.nanmedian(others, axis=0)
    is_close = np.nanmedian(np.abs(others - level), axis=0) < _CLOSE * np.abs(level)
    is_off = (_OTHER_SCALE * np.abs(row) < np.abs(low)) | (np.abs(row) > _OTHER_SCALE * np.abs(high))
    if len(row) >= _FEWEST and (is_close & is_off).all() and row.any() and _is_level(level):
        return Match.SURELY
    is_limit = not np.ptp(row) and np.ptp(level) and ((row < low).all() or (row > high).all())
    if len(row) >= _FEWEST and is_limit and row.any():
        return Match.SURELY
    # A statistic is rounded, and was perhaps worked out before the others were.
    tolerance = _rounding(row) + _rounding(others) + 1e-9
    if not (high > low).any() or not any(
        (np.abs(row - statistic) <= tolerance).all() for statistic in _statistics(others)
    ):
        return Match.NO
    is_far = (np.maximum(low - row, row - high) > _FAR * (high - low + tolerance)).any()
    is_sure = is_far or _chance(np.nan_to_num(others - level), tolerance) < _NEGLIGIBLE
    return Match.SURELY if is_sure and row.any() else Match.PERHAPS  # a dead lamp is all zeros


def _chance(rows: Floats, tolerance: float) -> float:
    """About the most that one more of these rows can have of falling within `tolerance` of a given one.

    A lamp that is typical at one time is so at the next, so only independent directions count.
    """
    centred = rows - rows.mean(axis=0)
    scores = centred @ np.linalg.svd(centred, full_matrices=False).Vh.T
    # Half of the rows lie within these widths, however far a few that fail may stray.
    widths = 2 * np.median(np.abs(scores - np.median(scores, axis=0)), axis=0)
    return float(np.prod(tolerance / np.maximum(widths, tolerance)))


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
