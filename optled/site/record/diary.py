"""A record's entries, and the course of events that they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, NamedTuple

from optled import limits
from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.record.age import apparent_age
from optled.site.record.dates import add_months, months_between
from optled.site.record.names import counted
from optled.words import listing

EntryKind = Literal[
    "installation", "commissioning", "visit", "replacement", "cleaning", "meter", "plan", "withdrawal"
]
# Lux, less daylight, by point. A point may be read more than once.
PointReadings = dict[str, list[float]]
_NEARLY_NEW = 12  # months


class Meter(NamedTuple):
    """Each has its own lasting error, and so has the same one after each calibration."""

    name: str = ""  # in lower case. A site's first has none
    factor: float | None = None  # its certificate's correction
    bias: float | None = None  # the sd of its lasting error, if that is not the case's

    @property
    def has_certificate(self) -> bool:
        return self.factor is not None or self.bias is not None


class Fitting(NamedTuple):
    """Which product a replacement was."""

    plan: int = 0  # the entry of the plan in force when it was recorded, or 0 for the site's first
    rated: str = ""  # its rated life, if it is not that plan's own product


class Adoption(NamedTuple):
    entry: int
    renews: tuple[str, ...]  # rooms by name; a lone room has none
    spares: tuple[str, ...] = ()  # luminaires that were nearly new, as it turned out after the plan was made


@dataclass(frozen=True)
class Entry:
    """One thing that was entered. `date` is when it happened and `entered` when it was written, in UTC."""

    kind: EntryKind
    date: date
    content: dict[str, Any]
    number: int = 0
    entered: str = ""
    withdrawn: bool = False
    plan: Plan | None = field(default=None, compare=False)  # that it adopts, or that a guessed age needs

    def _summary(self) -> str:
        content = self.content
        match self.kind:
            case "installation":
                dates = counted(len(set(content["dates"].values())), "date")
                when = "of an age that is not known" if content.get("guessed") else f"on {dates}"
                return f"{counted(len(content['dates']), 'luminaire')} {when}"
            case "replacement":
                sizes = sorted({f"{factor:.0%}" for factor in content.get("flux", {}).values()})
                flux = f", with a flux of {listing(sizes)}" if sizes else ""
                rated = f", rated {content['rated']}" if "rated" in content else ""
                return listing(content["ids"]) + flux + rated
            case "plan":
                renewed = listing([name or "the room" for name in content["at_once"]]) or "nothing"
                return f"{content['family']}, for {counted(content['months'], 'month')}, renewing {renewed}"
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
    # Of each replacement that is not like for like, as a factor on the flux of its plan's case.
    fluxes: dict[tuple[date, str], float] = field(default_factory=dict)
    fittings: dict[tuple[date, str], Fitting] = field(default_factory=dict)  # where not the first plan's
    adoptions: dict[date, list[Adoption]] = field(default_factory=dict)
    plans: dict[int, Plan] = field(default_factory=dict, compare=False)  # by entry, withdrawn ones too
    is_guessed: bool = False  # whether `installed` comes from the first survey's light
    taken_over: date | None = None
    meters: dict[date, Meter] = field(default_factory=dict)  # each is in use from that day
    # Some controllers answer each step of a day's work, so their order is kept too.
    steps: dict[date, list[tuple[EntryKind, frozenset[str]]]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> "Diary":
        diary = cls()
        withdrawn = withdrawn_numbers(entries)
        diary.plans = {entry.number: entry.plan for entry in entries if entry.kind == "plan" and entry.plan}
        for entry in entries:
            if entry.number not in withdrawn:
                diary._add(entry)
        if diary.is_guessed and entries[0].plan:
            diary._guess_installed(entries[0].plan)
        return diary

    def _add(self, entry: Entry) -> None:
        day = entry.date
        content = entry.content
        names = frozenset(content.get("ids") or content.get("rooms") or [""])
        if entry.kind in ("visit", "replacement", "cleaning"):
            self.steps.setdefault(day, []).append((entry.kind, names))
        match entry.kind:
            case "installation":
                self.installed = {name: date.fromisoformat(one) for name, one in content["dates"].items()}
                self.is_guessed = content.get("guessed", False)
                if "taken_over" in content:
                    self.taken_over = date.fromisoformat(content["taken_over"])
            case "cleaning":
                self.cleanings.setdefault(day, set()).update(names)
            case "replacement":
                self.replacements.setdefault(day, set()).update(names)
                fitting = Fitting(content.get("plan", 0), content.get("rated", ""))
                for name in names:
                    self.fluxes.pop((day, name), None)
                    self.fittings.pop((day, name), None)
                self.fluxes |= {(day, name): float(flux) for name, flux in content.get("flux", {}).items()}
                self.fittings |= {(day, name): fitting for name in names if fitting != Fitting()}
                self._spare(day, names)
            case "meter":
                self.meters[day] = Meter(content["name"].casefold(), content["factor"], content["bias"])
            case "plan":
                self._adopt(entry)
            case "visit" | "commissioning":
                name = content.get("meter", "").casefold()
                if name and self.meters.get(day, Meter()).name != name:
                    self.meters[day] = Meter(name)
                days = self.visits if entry.kind == "visit" else self.commissioning
                earlier = {} if content["correct"] else days.get(day, {})
                days[day] = earlier | content["readings"]

    def _adopt(self, entry: Entry) -> None:
        """A plan that is made again before anything else happens takes the other's place."""
        steps = self.steps.setdefault(entry.date, [])
        adoptions = self.adoptions.setdefault(entry.date, [])
        if steps and steps[-1][0] == "plan":
            del steps[-1], adoptions[-1]
        steps.append(("plan", frozenset([str(entry.number)])))
        adoptions.append(Adoption(entry.number, tuple(entry.content["at_once"])))

    def _spare(self, day: date, ids: frozenset[str]) -> None:
        """Work that is entered late may be the very renewal that a plan has since ordered."""
        for since, adoptions in self.adoptions.items():
            if day < since <= add_months(day, _NEARLY_NEW):
                adoptions[:] = [
                    one._replace(spares=tuple(sorted(ids.union(one.spares)))) for one in adoptions
                ]

    def _guess_installed(self, plan: Plan) -> None:
        """As old as the first survey's light suggests, and older than anything that was recorded."""
        guess = self.start
        if first := min(self.visits, default=None):
            guess = add_months(first, -apparent_age(plan, self, first))
        self.installed = dict.fromkeys(self.installed, min([guess, *self._days, *self.meters]))

    @property
    def _days(self) -> list[date]:
        return [*self.commissioning, *self.visits, *self.replacements, *self.cleanings, *self.adoptions]

    @property
    def start(self) -> date:
        """The plan's month 0."""
        return min(self.installed.values())

    @property
    def end(self) -> date:
        """The day of the last thing that happened."""
        # Work of earlier years may be entered before the survey, and must not turn the clock back.
        taken_over = None if self.visits or self.adoptions else self.taken_over
        return max([*self.installed.values(), *self._days, taken_over or date.min])

    def adopted(self, day: date) -> tuple[date, int]:
        """The day and the entry of the plan in force then. The site's first plan has the entry 0."""
        since = max((one for one in self.adoptions if one <= day), default=None)
        return (since, self.adoptions[since][-1].entry) if since else (self.start, 0)

    def plan_on(self, day: date, first: Plan) -> Plan:
        return self.plans.get(self.adopted(day)[1], first)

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
        """Without the visits, the work and the plans after `last`."""
        dated = ("visits", "replacements", "cleanings", "adoptions", "steps")
        earlier: dict[str, Any] = {
            name: {day: one for day, one in getattr(self, name).items() if day <= last} for name in dated
        }
        return replace(self, **earlier)

    def check_day(self, day: date, what: str) -> None:
        """Refuse a day on which the whole installation cannot be looked at."""
        if day < self.start:
            raise InputError(
                f"The {what} on {day} is before the installation on {self.start}. Check both dates."
            )
        if day < max(self.installed.values()):
            newest = max(self.installed, key=self.installed.__getitem__)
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
        days_of = {
            "commissioning": self.commissioning.keys(),
            "visit": self.visits.keys(),
            "cleaning": self.cleanings.keys(),
            "plan": self.adoptions.keys(),
            "change of meter": self.meters.keys(),
        }
        for what, days in days_of.items():
            for day in (min(days), max(days)) if days else ():
                self.check_day(day, what)
        for day, ids in self.replacements.items():
            if early := sorted(name for name in ids if day < self.installed[name]):
                raise InputError(
                    f"The replacement of {early[0]} on {day} is before it was installed on "
                    f"{self.installed[early[0]]}. Check both dates."
                )
        self.check_day(self.end, "entry")


def withdrawn_numbers(entries: Sequence[Entry]) -> set[int]:
    return {number for entry in entries if entry.kind == "withdrawal" for number in entry.content["entries"]}
