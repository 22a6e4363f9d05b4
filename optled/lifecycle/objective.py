"""The life-cycle objective: what its cases need, and the way to the rest of the problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optled.ageing.model import PIVOT
from optled.ageing.rated import TAKEN_AS_EXACT
from optled.arrays import Floats
from optled.case.defaults import has_key
from optled.core.requirement import Requirement
from optled.errors import InputError
from optled.lifecycle.building import LEAD_TIME, Prices
from optled.lifecycle.dirt import Dirt
from optled.lifecycle.unknowns import Doubt
from optled.lifecycle.watts import check_watts
from optled.objective import Default, Objective

if TYPE_CHECKING:
    from optled.case.ageing_section import ResolvedAgeing
    from optled.case.installation import Installation
    from optled.case.loading import Case
    from optled.case.sections import CaseFile
    from optled.core.room import LuminaireType, Room
    from optled.core.system import System
    from optled.planning.plan import Plan, StoredPlan
    from optled.planning.problem import Problem

# The user must give these. The figures are only hints, in euros.
_PRICES = {"visit": 150, "reading": 2, "replacement": 180, "call_out": 120, "cleaning": 8}
_DEFAULTS = {
    "requirement.illuminance": Default(
        round(Requirement.illuminance), "The mean must be at least {} lx, as for offices and classrooms."
    ),
    "requirement.uniformity": Default(Requirement.uniformity, "The darkest point must have {} of the mean."),
    "requirement.risk": Default(Requirement.risk, "Up to {:.0%} of a year's months may fall short."),
    "operation.hours_per_day": Default(12, "The lights are on for {} hours a day."),
    "operation.days_per_year": Default(365.25, "The lights are on every day of the year."),
    "operation.horizon": Default(600, "The next refit is {} months away."),
    "operation.lead_time": Default(LEAD_TIME, "Work is done a month after it is ordered."),
    "dirt.rate": Default(
        Dirt.rate, "Dirt takes about {:.0%} of the light in the first year, as in a clean room."
    ),
    "dirt.power": Default(Dirt.power, "Dirt gathers ever more slowly, with time to the power {}."),
    "dirt.walls": Default(Dirt.walls, "Soiled walls and ceilings take about {:.0%} of the light in the end."),
    "doubt.life": Default(
        Doubt.life, "The product's real life is within a factor of about two of the one given."
    ),
    "doubt.dirt": Default(Doubt.dirt, "Dirt really gathers within a factor of about 2.7 of that pace."),
    "doubt.level": Default(Doubt.level, "A real room gives within about 10% of the light of its model."),
    "doubt.batch": Default(
        Doubt.batch, "Replacements age within about 35% of the first luminaires' pace.", formerly=0
    ),
    "doubt.curve": Default(
        Doubt.curve, "The loss may come early or late: at half the life it is 6 to 14%, where 10% is rated."
    ),
    "doubt.walls": Default(Doubt.walls, "Walls really soil within a factor of about 2.7 of that."),
    "doubt.points": Default(Doubt.points, "Furniture puts each point about {:.0%} off its model, for good."),
    "meter.bias": Default(Doubt.meter, "The meter always reads about {:.0%} high or low."),
    "meter.noise": Default(6.48, "A reading is off by about {} lx."),
    "meter.gain_error": Default(0.02, "The readings of one visit share an error of about {:.0%}."),
    "costs.discount": Default(
        Prices.discount, "Later spending is discounted by {:.0%} a year, on top of inflation."
    ),
    "costs.flux_price": Default(0.3),
    "operation.cleaning_interval": Default(36),
}
_SUDDEN_PER_KH = 0.002
_DRIVER_HOURS = 75_000


class LifeCycle(Objective):
    name = "life-cycle"
    template = Path(__file__).with_name("template.toml")
    families = ("monitored", "unmonitored", "survey", "calendar", "staggered", "rule_of_thumb")
    own_keys = (
        "dirt",
        "doubt",
        "ageing.sudden_per_kh",
        "ageing.driver_hours",
        "meter.bias",
        *(f"operation.{key}" for key in ("lead_time", "brighter", "cleaning_interval")),
        "requirement.risk",
        *(
            f"costs.{key}"
            for key in ("call_out", "cleaning", "room", "discount", "electricity", "flux_price")
        ),
    )
    defaults = _DEFAULTS
    judges_light = True

    def check_case(self, content: Mapping[str, Any], source: object) -> None:
        if "rooms" in content:  # each of its rooms is checked in turn
            return
        missing = [key for key in _PRICES if not has_key(content, f"costs.{key}")]
        types = content.get("luminaires")
        if "replacement" in missing and types and all("replacement" in table for table in types):
            missing.remove("replacement")
        if missing:
            hints = ", ".join(f"{key} = {_PRICES[key]}" for key in missing)
            raise InputError(
                f"{source}: [costs] lacks {', '.join(missing)}. The life-cycle objective needs your own "
                f"prices; figures of the right order in euros are {hints}."
            )

    def check_room(self, tables: "CaseFile", installation: "Installation", watts: Floats) -> list[str]:
        return [] if tables.costs.electricity is None else check_watts(tables, installation, watts)

    def luminaire_type(
        self, plain: "LuminaireType", ageing: "ResolvedAgeing", hours: float, tables: "CaseFile"
    ) -> tuple["LuminaireType", Sequence[str]]:
        # The rating is doubted here, and `doubt.life` says by how much.
        notes = [note for note in ageing.assumptions if note != TAKEN_AS_EXACT]
        sudden_per_kh = ageing.section.sudden_per_kh
        driver_hours = ageing.section.driver_hours
        if sudden_per_kh is None:
            sudden_per_kh = _SUDDEN_PER_KH
            notes.append(
                f"{sudden_per_kh:.1%} of luminaires go dark in each 1000 hours. "
                f"(ageing.sudden_per_kh = {sudden_per_kh})"
            )
        if driver_hours is None:
            driver_hours = _DRIVER_HOURS
            notes.append(
                f"A tenth of the drivers wear out by {driver_hours:,} hours. "
                f"(ageing.driver_hours = {driver_hours})"
            )
        flux = tables.operation.flux or 1.0
        flux_price = plain.replacement * (tables.costs.flux_price or 0.0)
        kind = replace(
            plain,
            replacement=plain.replacement + flux_price * (flux - 1),
            surcharge=flux_price * flux,
            sudden=sudden_per_kh * hours / 1000,
            wear_out=driver_hours / hours,
            hours=hours,
        )
        return with_rating(kind, ageing), notes

    def problem(self, case: "Case", rooms: Sequence["Room"], like: "System | None" = None) -> "Problem":
        from optled.lifecycle.problem import LifeCycleProblem, make_building

        return LifeCycleProblem(case, make_building(case, rooms, like))

    def open_plan(self, stored: "StoredPlan") -> "Plan":
        from optled.lifecycle.plan import LifeCyclePlan

        return LifeCyclePlan.opened(stored)


def with_rating(kind: "LuminaireType", ageing: "ResolvedAgeing") -> "LuminaireType":
    """Without a rating, the life is that to L80."""
    rating = ageing.rating
    life = rating.hours / kind.hours if rating else replace(ageing.model, failure=PIVOT).typical_life
    return replace(kind, rated_life=life, is_constant=bool(rating and rating.is_constant))


OBJECTIVE = LifeCycle()
