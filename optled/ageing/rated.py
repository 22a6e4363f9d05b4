"""An ageing model from a datasheet's rated life, such as L80B10 50000 h."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from optled.ageing.driver_life import DriverLife, find_driver_life
from optled.ageing.model import DAYS_PER_MONTH, AgeingModel
from optled.errors import InputError

# A rating is one point of the life distribution. These three supply the rest.
_SPREAD = 0.1
_RATE = 1000.0
_BEND = 0.02  # growth times the age at which half the light is lost: all but a straight line
_MOST_BEND = 6.0

TAKEN_AS_EXACT = (
    "The rating is assumed to be exact and to hold at the building's temperature and drive current."
)
PROJECTION_LIMIT = 6  # TM-21 projects no further than this many times the hours tested
_LONGEST_TEST_KH = 20

_LEVEL = re.compile(
    r"(?<![a-z])l ?-?(\d{2})(?!\d)|(\d{2}) ?% ?(?:of (?:the )?(?:initial "
    r")?)?(?:lumen|light|luminous|flux|output|lichtstrom|de flux|du flux)"
    r"(?! ?(?:loss|depreciation|decay|ruckgang|rückgang|verlust))|(\d{1,2}) ?% "
    r"?(?:lumen|light|lichtstrom) ?(?:loss|depreciation|decay|rückgang|verlust)"
)
_CONSTANT = re.compile(r"\be?clo\b|\bconstant (?:light|lumen|luminous)(?: output| flux)?|\bkonstantlicht\w*")
# With any of these words the product may lack it, and to assume so errs on the bright side.
_UNSURE = re.compile(
    r"\b(?:non?|not|none|without|w/o|off|disabled|ohne|kein\w*|nein|nicht|sans|pas|opt\w*|request|anfrage"
    r"|available|possible|ready|capable)\b"
)
_FULL_LEVEL = re.compile(r"(?<![a-z])l ?-?100(?!\d|[.,' ]000)")
_SHARE = re.compile(r"(?<![a-z])([bf]) ?-?(\d{1,2})(?!\d)")
_TESTED = re.compile(r"(?<=\d) ?\( ?(\d{1,2}(?:\.\d)?) ?k ?h? ?\)")
_FAILURES = re.compile(
    r"(\d+(?:[.,]\d+)?) ?% ?(?:/|per|pro|par|each) ?(1[., ]?000|5[., ]?000|k) "
    r"?(?:h(?:ours|rs|eures)?|std|stunden)\b"
)
_CONDITION = re.compile(
    r"\bt[aqcsj] ?=? ?\d{1,3}(?!\d)(?: ?(?:° ?|deg ?)?c\b)?|(?<![\d.,])\d{1,3} ?(?:° ?|deg "
    r"?)?c\b|(?<![a-z])c ?\d{1,2}(?!\d)"
)
_HOUR_WORDS = r"(?:h(?:ours?|rs?|eures?)?|std|(?:betriebs)?stunden)\b"
_OTHER = re.compile(
    r"(?<![\d.,])(?:\d{4} ?k\b|\d[\d.,]*(?: \d{3})* "
    r"?(?:years?|yrs?|jahre?|ans|lm|lumens?\b|w|ma|v|cycles|zyklen)\b)|\b(?:lm ?-?8\d|tm ?-?2\d|ip "
    r"?\d\d|cri ?\d\d)"
)
_HOURS = re.compile(
    rf"(?<![\d.,-])([1-9]\d{{0,2}}(?:[.,' ]\d{{3}})+(?! ?k)|\d+(?:[.,]\d+(?= ?k))?) ?(k)? ?(?:{_HOUR_WORDS})?"
)
_FILLER = re.compile(
    r"\b(?:at|after|to|of|rated|reported|life(?:time)?|maintenance|hours?|h)\b|[\s@/:;,.=>≥+()-]+"
)
# Words that turn the hours into something other than a life.
_OTHER_MEANING = re.compile(r"warrant|garant|mtbf|mttf|driver|tested|test duration|survival")
_OTHER_UNIT = re.compile(r"<|less than|/ ?(?:days?|weeks?|months?|min|tage|monate|jours|mois)\b")


@dataclass(frozen=True)
class Rating:
    """By `hours`, `percent_below` of the luminaires give less than `level` percent of their first output."""

    level: int
    percent_below: int
    hours: float
    notes: tuple[str, ...] = ()
    earlier: "Rating | None" = None  # another point of the same curve
    sudden_per_kh: float | None = None
    is_constant: bool = False  # whether the driver cancels this curve until `hours`
    driver_hours: float | None = None  # by which a tenth of the drivers wear out

    def __str__(self) -> str:
        return f"L{self.level}B{self.percent_below} {self.hours:,.0f} h"


def parse_rating(text: str) -> Rating:
    """Read a rating whatever words surround it. One that could mean two things is refused."""
    rest = " ".join(unicodedata.normalize("NFKC", text[:300].replace("º", "°")).casefold().split())
    rest = re.sub(r" - |(?<=\d)-", " ", rest.replace("\u2019", "'").replace("\u2013", "-"))
    rest, driver = _without_driver(rest)
    rest, words = _CONSTANT.subn("/", rest)
    rest, full_levels = _FULL_LEVEL.subn("/", rest)
    is_constant = bool(full_levels or (words and not _UNSURE.search(rest)))
    parts = []
    for pattern in (_FAILURES, _TESTED, _LEVEL, _OTHER, _SHARE, _CONDITION, _HOURS):
        parts.append(pattern.findall(rest))
        rest = pattern.sub("/", rest)
    failures, tested, found, others, shares, conditions, times = parts
    levels = [int(kept or percent) if kept or percent else 100 - int(lost) for kept, percent, lost in found]
    hours = [_hours(*time) for time in times]
    # In TM-21's L70(10k) the bracket is the test's length. Alone, it is the life if it cannot be that.
    if not hours and len(tested) == 1 and (shares or float(tested[0]) > _LONGEST_TEST_KH):
        hours = [1000 * float(tested.pop())]
    points = len(hours)
    two_conditions = points > 1 and len(set(conditions)) > 1
    if (
        not (
            points in (1, 2)
            and len(levels) in (points, 0 if points == 1 else 2)
            and len(shares) in (0, 1, points)
        )
        or len(failures) > 1
        or two_conditions
        or re.search(r"[\d%]", rest)
        or _OTHER_UNIT.search(rest)
        or (not levels and _OTHER_MEANING.search(rest))
    ):
        raise InputError(
            f"Cannot read the rated life {text[:80]!r}, or it has more than one meaning. Give one level "
            "and one "
            'time, as in "L80B10 50000 h", or two points of one curve.'
        )
    usual_level = 80 if is_constant else 70
    letters, below = zip(*(shares or [("", "50")]) * points, strict=True)
    ratings = sorted(
        (
            Rating(level, int(share), time)
            for level, share, time in zip(levels or [usual_level], below, hours, strict=False)
        ),
        key=lambda one: one.hours,
    )
    if not all(
        50 <= one.level <= 99 and one.percent_below >= 1 and 1000 <= one.hours <= 1e6 for one in ratings
    ):
        raise InputError(
            f"The rated life {text!r} is out of range. Give L50 to L100, B1 to B99 (B0 fixes no life: "
            "use B1) and 1,000 to 1,000,000 hours."
        )
    if driver and not driver.is_mean_time and not (driver.is_possible and driver.hours <= 1e6):
        raise InputError(
            f"The driver's life in {text[:80]!r} is out of range. Give up to 1,000,000 hours, and the share "
            "that has failed by then, above 0%."
        )
    if points == 2 and not (ratings[0].level > ratings[1].level and ratings[0].hours < ratings[1].hours):
        raise InputError(f"The two points of {text[:80]!r} are not on one falling curve. Keep one.")
    unused = " ".join([*others, *_FILLER.sub(" ", rest).split()])
    sudden = (
        float(failures[0][0].replace(",", ".")) / (500 if failures[0][1][0] == "5" else 100)
        if failures
        else None
    )
    said = (
        (not levels, f"The rating names no curve, so it is taken as L{usual_level}."),
        (
            is_constant,
            "It is for constant light output: where the light is simulated, the driver raises its current "
            "to cancel that curve until the rated hours, and the power rises with it.",
        ),
        (words and not is_constant, "The luminaire is taken to have no constant light output."),
        (not shares, "The rating has no B value, so it is taken as the median, B50."),
        (
            "f" in letters,
            "The rating's F value counts sudden failures too. All are taken as gradual dimming.",
        ),
        (
            re.search(r"[>≥+]", text),
            "The rating is a lower limit and is taken as exact, so real life may be longer.",
        ),
        (conditions, "The rating's temperature or C value is not used."),
        (unused, f"These words of the rating are not used: {unused}."),
        (
            failures,
            f"Where sudden failures are simulated, their rate is taken as {(sudden or 0):.2%} in 1000 hours, "
            "unless sudden_per_kh is given.",
        ),
        (driver, driver.note if driver else ""),
        (
            tested and max(hours) > PROJECTION_LIMIT * 1000 * float(tested[0]),
            f"Warning: the rating is more than {PROJECTION_LIMIT} times the hours tested.",
        ),
    )
    return replace(
        ratings[-1],
        notes=tuple(note for holds, note in said if holds),
        earlier=ratings[0] if points == 2 else None,
        sudden_per_kh=sudden,
        is_constant=is_constant,
        driver_hours=driver.tenth_hours if driver else None,
    )


def _hours(digits: str, thousands: str | None) -> float:
    return 1000 * float(digits.replace(",", ".")) if thousands else float(re.sub(r"\D", "", digits))


def _without_driver(text: str) -> tuple[str, DriverLife | None]:
    """The light's rating, and the driver's if there is one."""

    def blank(match: re.Match[str]) -> str:
        return " " * len(match[0])

    masked = _OTHER.sub(blank, _TESTED.sub(blank, _FAILURES.sub(blank, text)))
    levels = [one.start() for pattern in (_LEVEL, _FULL_LEVEL) for one in pattern.finditer(masked)]
    masked = _FULL_LEVEL.sub(blank, _LEVEL.sub(blank, masked))
    figures = _HOURS.finditer(_CONDITION.sub(blank, _SHARE.sub(blank, masked)))
    times = [(one, hours) for one in figures if (hours := _hours(one[1], one[2])) >= 1000]
    if (found := find_driver_life(masked, times, levels)) is None:
        return text, None
    driver, spans = found
    for start, end in spans:
        text = text[:start] + "/" * (end - start) + text[end:]
    return text, driver


def _age(rating: Rating, bend: float) -> float:
    """Growth times the age at which the rating is met."""
    return AgeingModel(_shape(bend), 1.0, _RATE, _SPREAD, failure=1 - rating.level / 100).life_quantile(
        rating.percent_below / 100
    )


def _bend(rating: Rating) -> float:
    """With two points, the curve bends to meet both. It cannot slow down."""
    if (earlier := rating.earlier) is None:
        return _BEND

    def miss(bend: float) -> float:
        return _age(earlier, bend) / _age(rating, bend) - earlier.hours / rating.hours

    return (
        _BEND
        if miss(_BEND) >= 0
        else _MOST_BEND
        if miss(_MOST_BEND) <= 0
        else float(brentq(miss, _BEND, _MOST_BEND))
    )


def _shape(bend: float) -> float:
    return 0.5 * _RATE / (math.expm1(bend) if bend > _BEND else _BEND)


def rated_model(rating: Rating, *, hours_per_day: float, failure: float = 0.3) -> AgeingModel:
    """The model that meets the rating exactly."""
    bend, months = _bend(rating), rating.hours / (hours_per_day * DAYS_PER_MONTH)
    return AgeingModel(_shape(bend), _age(rating, bend) / months, _RATE, _SPREAD, failure=failure)


def rated_assumptions(rating: Rating, *, failure: float = 0.3) -> tuple[str, ...]:
    """What `rated_model` adds to the rating, in plain sentences."""
    sentences = [
        f"Ageing comes from the rating {rating}: by then {rating.percent_below}% of luminaires give less "
        f"than {rating.level}% of their first output.",
        *rating.notes,
        "A rating says nothing of the curve's form or of the scatter. Output is assumed to fall in a "
        f"straight line, at a pace that differs by {_SPREAD:.0%} (one standard deviation) between "
        f"luminaires, and each one's loss at failure to vary by a further {(_RATE * failure) ** -0.5:.0%}.",
        TAKEN_AS_EXACT,
    ]
    if earlier := rating.earlier:
        bend = _bend(rating)
        met = rating.hours * _age(earlier, bend) / _age(rating, bend)
        sentences[-2] = sentences[-2].replace(
            "in a straight line", "in a straight line" if bend == _BEND else "ever faster"
        )
        sentences.insert(1, f"The rating also gives {earlier}, which the curve reaches at {met:,.0f} h.")
    if failure > 1.001 - rating.level / 100:
        sentences.append(
            f"The line is extended from L{rating.level} to failure at L{100 - 100 * failure:.0f}."
        )
    return tuple(sentences)
