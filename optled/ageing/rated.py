"""An ageing model from a datasheet's rated life, such as L80B10 50000 h."""

import re
import unicodedata
from dataclasses import dataclass

from optled.ageing.model import DAYS_PER_MONTH, AgeingModel
from optled.errors import InputError

# A rating is one point of the life distribution. These three supply the rest.
_SPREAD = 0.1
_RATE = 1000.0
_BEND = 0.02  # growth times the age at which half the light is lost: all but a straight line

TAKEN_AS_EXACT = (
    "The rating is assumed to be exact and to hold at the building's temperature and drive current."
)
PROJECTION_LIMIT = 6  # TM-21 projects no further than this many times the hours tested

_LEVEL = re.compile(r"(?<![a-z])l ?-?(\d{2})(?!\d)")
_SHARE = re.compile(r"(?<![a-z])([bf]) ?-?(\d{1,2})(?!\d)")
_TESTED = re.compile(r"(?<=\d) ?\( ?(\d{1,2}(?:\.\d)?) ?k ?h? ?\)")
_CONDITION = re.compile(r"(?:\bt[aqcsj] ?=? ?)?\d{1,3} ?(?:° ?|deg ?)?c\b|(?<![a-z])c ?\d{1,2}(?!\d)")
_HOURS = re.compile(r"(?<![\d.,-])([1-9]\d{0,2}(?:[.,' ]\d{3})+(?! ?k)|\d+(?:[.,]\d+(?= ?k))?) ?(k)?")
_FILLER = re.compile(
    r"hours?|hrs?|std|h|at|after|to|of|rated|reported|life(?:time)?|tm ?-?21|[\s@/:;,.=>≥+()-]"
)


@dataclass(frozen=True)
class Rating:
    """By `hours`, `percent_below` of the luminaires give less than `level` percent of their first output."""

    level: int
    percent_below: int
    hours: float
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"L{self.level}B{self.percent_below} {self.hours:,.0f} h"


def parse_rating(text: str) -> Rating:
    """Read a rating in any of its usual spellings."""
    rest = " ".join(unicodedata.normalize("NFKC", text[:200].replace("º", "°")).casefold().split())
    rest = re.sub(r"tm ?-?21", "", rest.replace("\u2019", "'").replace("\u2013", "-"))
    rest = re.sub(r" - |(?<=\d)-", " ", rest)
    parts = []
    for pattern in (_TESTED, _LEVEL, _SHARE, _CONDITION, _HOURS):
        parts.append(pattern.findall(rest))
        rest = pattern.sub("/", rest)
    tested, levels, shares, conditions, times = parts
    if len(levels) > 1 or len(times) != 1 or len(shares) > 1 or _FILLER.sub("", rest):
        raise InputError(
            f'Cannot read the rated life {text[:80]!r}. Give one level and one time, as in "L80B10 50000 h".'
        )
    digits, thousands = times[0]
    hours = 1000 * float(digits.replace(",", ".")) if thousands else float(re.sub(r"\D", "", digits))
    level, (letter, share) = int(levels[0] if levels else 70), shares[0] if shares else ("", "50")
    if not (50 <= level <= 99 and int(share) >= 1 and 1000 <= hours <= 1e6):
        raise InputError(
            f"The rated life {text!r} is out of range. Give L50 to L99, B1 to B99 (B0 fixes no life: "
            "use B1) and 1,000 to 1,000,000 hours."
        )
    notes = [] if levels else ["The rating has no L value, so it is taken as L70."]
    if not letter:
        notes.append("The rating has no B value, so it is taken as the median, B50.")
    if letter == "f":
        notes.append("The rating's F value counts sudden failures too. All are taken as gradual dimming.")
    if re.search(r"[>≥+]", text):
        notes.append("The rating is a lower limit and is taken as exact, so real life may be longer.")
    if conditions:
        notes.append("The rating's temperature or C value is not used.")
    if tested and hours > PROJECTION_LIMIT * 1000 * float(tested[0]):
        notes.append(f"Warning: the rating is more than {PROJECTION_LIMIT} times the hours tested.")
    return Rating(level, int(share), hours, tuple(notes))


def rated_model(rating: Rating, *, hours_per_day: float, failure: float = 0.3) -> AgeingModel:
    """The model that meets the rating exactly."""
    shape = 0.5 * _RATE / _BEND
    at_level = AgeingModel(shape, 1.0, _RATE, _SPREAD, failure=1 - rating.level / 100)
    months = rating.hours / (hours_per_day * DAYS_PER_MONTH)
    growth = at_level.life_quantile(rating.percent_below / 100) / months
    return AgeingModel(shape, growth, _RATE, _SPREAD, failure=failure)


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
    if failure > 1.001 - rating.level / 100:
        sentences.append(
            f"The line is extended from L{rating.level} to failure at L{100 - 100 * failure:.0f}."
        )
    return tuple(sentences)
