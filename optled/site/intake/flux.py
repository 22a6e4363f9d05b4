"""The flux and the product of a replacement, as an engineer states it."""

import re
from collections.abc import Mapping
from datetime import date

from optled import limits
from optled.ageing.rated import parse_rating
from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.followed import followed
from optled.site.record.diary import Diary, Fitting

# A comma could mark thousands of lumens or the decimals of a factor, so only a unit settles it.
_STATED = re.compile(r"(\d+(?:\.\d+)?)(%|lm|lumens?)?", re.IGNORECASE)


def lumens_of(plan: Plan) -> dict[str, float]:
    """By id, of the first luminaires, where the plan knows."""
    floors = ((one, zip(one.floor.ids, one.floor.lumens, strict=False)) for one in plan.rooms)
    return {one.qualified(name): lumens for one, pairs in floors for name, lumens in pairs}


def read_flux(given: float | str, plan: Plan, ids: list[str]) -> dict[str, float]:
    """By id, as a factor on the first luminaire's. `given` is such a factor, a percentage or lumens."""
    text = re.sub(r"(?i)[,.](?=\d{3}(lm|lumen))", "", "".join(str(given).split()))
    if not (stated := _STATED.fullmatch(text)):
        raise InputError(
            f"The flux {str(given)[:40]!r} cannot be read. Write it as 4200, in lumens, or as 120%."
        )
    value, unit = float(stated[1]), stated[2]
    if unit == "%" or (unit is None and value <= limits.MOST_FLUX):
        factors = dict.fromkeys(ids, value / 100 if unit else value)
    elif (first := lumens_of(plan)).keys() >= set(ids):
        factors = {name: value / first[name] for name in ids}
    else:
        raise InputError(
            "This plan does not know its luminaires' lumens. Give the flux as a share of the first ones', as "
            "in 120%."
        )
    for name, factor in factors.items():
        if not 1 / limits.BRIGHTER <= factor <= limits.BRIGHTER:
            raise InputError(
                f"A flux of {given} would be {factor:.0%} of the first {name}'s, and a replacement may have "
                f"from {1 / limits.BRIGHTER:.0%} to {limits.BRIGHTER:.0%}. Check it."
            )
        if round(factor, 2) != 1 and followed(plan).spare_flux is None:
            raise InputError(
                f"Under the objective {plan.objective.name}, a replacement has the same flux. Leave it out."
            )
    return {name: round(factor, 3) for name, factor in factors.items()}


def usual_flux(
    plan: Plan, diary: Diary, day: date, ids: list[str], on_order: Mapping[str, float]
) -> dict[str, float]:
    """Where none is stated: as recorded that day, or as ordered, or as the plan fits for a dark one."""
    recorded = {name: diary.fluxes.get((day, name), 1.0) for name in diary.replacements.get(day, ())}
    known = {**on_order, **recorded}
    return {name: known.get(name) or followed(plan).spare_flux or 1.0 for name in ids}


def usual_rating(diary: Diary, day: date, ids: list[str]) -> str:
    """Where none is stated: that which all of these were recorded with that day, if any."""
    ratings = {diary.fittings.get((day, name), Fitting()).rated for name in ids}
    if len(ratings) > 1:
        raise InputError(
            f"On {day} these are recorded as different products. Give --rated, or enter each apart."
        )
    return ratings.pop()


def read_rating(given: str, plan: Plan) -> str:
    if followed(plan).spare_flux is None:
        raise InputError(
            f"Under the objective {plan.objective.name}, a replacement is the same product. Leave out "
            "--rated."
        )
    text = " ".join(str(given).split())
    parse_rating(text)
    return text


def unused_in_rating(text: str) -> list[str]:
    """A note, if the rating says more of the product than how it dims."""
    rating = parse_rating(text)
    if rating.driver_hours is None and rating.sudden_per_kh is None:
        return []
    return [
        "The rating's driver life or failure rate is not used: they are taken to fail as the plan's product "
        "does."
    ]


def flux_in_words(factor: float, lumens: float | None = None) -> str:
    return f"{factor:.0%}" + (f" ({round(factor * lumens, -1):.0f} lm)" if lumens else "")
