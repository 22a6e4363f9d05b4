"""A record's entries, and the course of events that they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, NamedTuple

from optled import limits
from optled.errors import InputError
from optled.site.record.dates import months_between
from optled.site.record.names import counted, listing

EntryKind = Literal[
    "installation", "commissioning", "visit", "replacement", "cleaning", "meter", "withdrawal"
]
# Lux, less daylight, by point. A point may be read more than once.
PointReadings = dict[str, list[float]]


class Meter(NamedTuple):
    """Each has its own lasting error, and so has the same one after each calibration."""

    name: str = ""  # in lower case. A site's first has none
    factor: float | None = None  # its certificate's correction
    bias: float | None = None  # the sd of its lasting error, if that is not the case's

    @property
    def has_certificate(self) -> bool:
        return self.factor is not None or self.bias is not None


@dataclass(frozen=True)
class Entry:
    """One thing that was entered. `date` is when it happened and `entered` when it was written, in UTC."""

    kind: EntryKind
    date: date
    content: dict[str, Any]
    number: int = 0
    entered: str = ""
    withdrawn: bool = False

    def _summary(self) -> str:
        content = self.content
        match self.kind:
            case "installation":
                dates = counted(len(set(content["dates"].values())), "date")
                return f"{counted(len(content['dates']), 'luminaire')} on {dates}"
            case "replacement":
                sizes = sorted({f"{factor:.0%}" for factor in content.get("flux", {}).values()})
                return listing(content["ids"]) + (f", with a flux of {listing(sizes)}" if sizes else "")
            case "cleaning":
                return listing(content["rooms"]) or "the room"
            case "meter":
                given = (f"{key} {content[key]:g}" for key in ("factor", "bias") if content[key] is not None)
                return ", ".join([content["name"], *given])
            case "withdrawal":
                return f"of entry {listing([str(number) for number in content['entries']])}"
        source = f" from {content['source']}" if content["source"] else ""
        correction = ", in place of that day's earlier ones" if content["correct"] else ""
        return counted(sum(map(len, content["readings"].values())), "reading") + source + correction

    def to_json(self) -> dict[str, Any]:
        head = {"entry": self.number, "kind": self.kind, "date": self.date.isoformat()}
        return (
            head
            | {"entered": self.entered, "withdrawn": self.withdrawn, "summary": self._summary()}
            | self.content
        )


@dataclass
class Diary:
    """What happened on each day, whatever the order and the number of times that it was entered."""

    installed: dict[str, date] = field(default_factory=dict)
    commissioning: dict[date, PointReadings] = field(default_factory=dict)
    visits: dict[date, PointReadings] = field(default_factory=dict)
    replacements: dict[date, set[str]] = field(default_factory=dict)
    cleanings: dict[date, set[str]] = field(default_factory=dict)  # rooms by name; a lone room has none
    # Of each replacement that is not like for like, as a factor on the first luminaire's.
    fluxes: dict[tuple[date, str], float] = field(default_factory=dict)
    meters: dict[date, Meter] = field(default_factory=dict)  # each is in use from that day
    # Some controllers answer each step of a day's work, so their order is kept too.
    steps: dict[date, list[tuple[EntryKind, frozenset[str]]]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> "Diary":
        diary = cls()
        withdrawn = withdrawn_numbers(entries)
        for entry in entries:
            content = entry.content
            if entry.number in withdrawn:
                continue
            if entry.kind in ("visit", "replacement", "cleaning"):
                names = frozenset(content.get("ids") or content.get("rooms") or [""])
                diary.steps.setdefault(entry.date, []).append((entry.kind, names))
            if entry.kind == "cleaning":
                diary.cleanings.setdefault(entry.date, set()).update(names)
            elif entry.kind == "installation":
                diary.installed = {name: date.fromisoformat(day) for name, day in content["dates"].items()}
            elif entry.kind == "replacement":
                diary.replacements.setdefault(entry.date, set()).update(content["ids"])
                for name in content["ids"]:
                    diary.fluxes.pop((entry.date, name), None)
                for name, factor in content.get("flux", {}).items():
                    diary.fluxes[entry.date, name] = float(factor)
            elif entry.kind == "meter":
                diary.meters[entry.date] = Meter(
                    content["name"].casefold(), content["factor"], content["bias"]
                )
            elif entry.kind != "withdrawal":
                name = content.get("meter", "").casefold()
                if name and diary.meters.get(entry.date, Meter()).name != name:
                    diary.meters[entry.date] = Meter(name)
                days = diary.visits if entry.kind == "visit" else diary.commissioning
                earlier = {} if content["correct"] else days.get(entry.date, {})
                days[entry.date] = earlier | content["readings"]
        return diary

    @property
    def start(self) -> date:
        """The plan's month 0."""
        return min(self.installed.values())

    @property
    def end(self) -> date:
        return max(
            [*self.installed.values(), *self.commissioning, *self.visits, *self.replacements, *self.cleanings]
        )

    def meter_on(self, day: date) -> Meter:
        """One that is named again keeps its last certificate."""
        so_far = [self.meters[since] for since in sorted(self.meters) if since <= day] or [Meter()]
        certified = [one for one in so_far if one.name == so_far[-1].name and one.has_certificate]
        return (certified or so_far)[-1]

    def corrected(self, day: date, readings: PointReadings) -> PointReadings:
        """By the certificate of that day's meter."""
        factor = self.meter_on(day).factor or 1.0
        return {label: [factor * lux for lux in values] for label, values in readings.items()}

    def until(self, last: date) -> "Diary":
        """Without the visits and the work after `last`."""
        dated = ("visits", "replacements", "cleanings", "steps")
        earlier = {
            name: {day: one for day, one in getattr(self, name).items() if day <= last} for name in dated
        }
        return replace(self, **earlier)

    def check_day(self, day: date, what: str) -> None:
        """Refuse a day on which the whole installation cannot be looked at."""
        newest = max(self.installed, key=self.installed.__getitem__)
        if day < self.start:
            raise InputError(
                f"The {what} on {day} is before the installation on {self.start}. Check both dates."
            )
        if day < self.installed[newest]:
            raise InputError(
                f"The {what} on {day} is before {newest} was installed on {self.installed[newest]}. Check "
                "both dates. If an older luminaire stood there, give its date and record a replacement."
            )
        if months_between(self.start, day) > limits.HORIZON_MONTHS:
            raise InputError(
                f"The {what} on {day} is over {limits.HORIZON_MONTHS // 12} years after the installation on "
                f"{self.start}. Check both dates."
            )

    def check(self) -> None:
        for day in self.commissioning:
            self.check_day(day, "commissioning")
        for day in self.visits:
            self.check_day(day, "visit")
        for day in self.cleanings:
            self.check_day(day, "cleaning")
        for day in self.meters:
            self.check_day(day, "change of meter")
        for day, ids in self.replacements.items():
            if early := sorted(name for name in ids if day < self.installed[name]):
                raise InputError(
                    f"The replacement of {early[0]} on {day} is before it was installed on "
                    f"{self.installed[early[0]]}. Check both dates."
                )
        self.check_day(self.end, "entry")


def withdrawn_numbers(entries: Sequence[Entry]) -> set[int]:
    return {number for entry in entries if entry.kind == "withdrawal" for number in entry.content["entries"]}
