"""The content of design.json."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optled.core.workers import Workers
from optled.lifecycle.buying import choice
from optled.lifecycle.buying.appraisal import Appraised
from optled.lifecycle.buying.options import Option
from optled.lifecycle.report.words import out_of_reach_in_words
from optled.words import listing


def findings(
    workers: Workers, options: Sequence[Option], tried: Sequence[Appraised], seed: int
) -> dict[str, Any]:
    """The first of `options` is the case as given, and `tried` has it at its own flux."""
    tried = sorted(tried, key=lambda one: (options.index(one.option), one.flux))
    as_given = next(one for one in tried if one.option is options[0] and one.fluxes == one.option.as_it_is)
    ranked = choice.eligible(tried)
    equals = [one for one in ranked if choice.are_equal(one, ranked[0])]
    entries = {one: _entry(one, ranked, equals) for one in tried}
    notes = [
        f"{one.name} is lit for other hours than the case, which counts in its cost."
        for one in options
        if one.hours != options[0].hours
    ]
    found = {"options": list(entries.values()), "as_given": entries[as_given], "notes": notes}
    if not ranked:
        return found | dict.fromkeys(("best", "saving", "turns"))
    best, *rivals = ranked
    turns = {
        "electricity": choice.turns_with_price(best, rivals),
        "life": choice.turns_with_life(workers, best, rivals, seed),
    }
    return found | {
        "notes": [*notes, *best.cost.notes, *_at_an_end(best, tried)],
        "best": entries[best],
        "saving": _saving(best, as_given) if as_given in ranked else None,
        "turns": {name: {"below": _turn(pair[0]), "above": _turn(pair[1])} for name, pair in turns.items()},
    }


def _at_an_end(best: Appraised, tried: Sequence[Appraised]) -> list[str]:
    levels = {one.flux for one in tried if one.option is best.option}
    if len(levels) == 1 or min(levels) < best.flux < max(levels):
        return []
    end, further = ("least", "less") if best.flux == min(levels) else ("most", "more")
    return [f"The cheapest has the {end} flux that was tried for it, so {further} may be cheaper still."]


def _saving(best: Appraised, as_given: Appraised) -> dict[str, float]:
    return {
        "mean": as_given.total - best.total,
        "margin": choice.margin(best, as_given),
        "share_of_lives": float((best.totals < as_given.totals).mean()),
    }


def _turn(turn: choice.Turn | None) -> dict[str, Any] | None:
    if turn is None:
        return None
    if turn.to is None:
        return {"at": turn.at, "name": None, "flux": None, "rooms": []}
    rooms = [
        {"name": one.name, "flux": flux}
        for one, flux in zip(turn.to.building.groups, turn.to.fluxes, strict=True)
    ]
    return {"at": turn.at, "name": turn.to.option.name, "flux": turn.to.flux, "rooms": rooms}


def _entry(one: Appraised, ranked: Sequence[Appraised], equals: Sequence[Appraised]) -> dict[str, Any]:
    cost = one.cost
    return {
        "name": one.option.name,
        "flux": one.flux,
        "purchase": cost.purchase,
        "electricity": cost.electricity,
        "upkeep": cost.mean,
        "total": cost.total,
        "se": cost.total_se,
        "kwh": cost.kwh,
        "shortfall": cost.shortfall,
        "maintenance_factor": min(one.factors, key=lambda factor: factor["total"]),
        "keeps_to_risk": one in ranked,
        "cause": None if one in ranked else _cause(one),
        "equal_to_best": one in equals,
        "policy": one.upkeep.policy.to_json(),
        "rooms": [_room(one, index) for index in range(len(one.fluxes))],
    }


def _cause(one: Appraised) -> str:
    if one.out_of_reach:
        first, *others = one.out_of_reach
        also = f" Nor can {listing([notice['room'] for notice in others])} be held." if others else ""
        return out_of_reach_in_words(one.building, first) + also
    if one.keeps_to_risk:
        return one.cost.notes[0]
    return (
        "No policy that was tried keeps to the risk: at best "
        f"{one.cost.shortfall['worst_year']:.1%} of months fall short in the worst year."
    )


def _room(one: Appraised, index: int) -> dict[str, Any]:
    group = one.building.groups[index]
    installation = one.case.groups[index][0].installation
    tables = one.case.groups[index][0].tables.luminaires
    lumens = installation.lumens
    types = [
        {
            "name": tables[kind].name if tables else None,
            "count": int(is_of_kind.sum()),
            "lumens": None if lumens is None else float(lumens[is_of_kind].mean()),
            "watts": float(np.array(group.watts)[is_of_kind].mean()),
        }
        for kind in np.unique(installation.kinds).tolist()
        for is_of_kind in [installation.kinds == kind]
    ]
    return {
        "name": group.name,
        "count": group.count,
        "flux": one.fluxes[index],
        "lux_new": group.when_new[0],
        "sized_to": one.sized_to[index],
        "maintenance_factor": one.factors[index],
        "luminaires": types,
    }
