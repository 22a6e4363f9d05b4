"""What to buy, in plain words, from the content of design.json."""

from collections.abc import Iterator, Mapping
from typing import Any

from optled.lifecycle.buying.choice import LIVES
from optled.lifecycle.report.amounts import a_span, money

Entry = Mapping[str, Any]

_MOST_NAMED = 4


def _product(entry: Entry, found: Entry) -> str:
    return "the case's luminaires" if entry["name"] == found["name"] else f'"{entry["name"]}"'


def flux_in_words(entry: Entry) -> str:
    rooms = entry["rooms"]
    if len({room["flux"] for room in rooms}) == 1:
        return f"{entry['flux']:.0%} flux"
    each = ", ".join(f"{room['flux']:.0%} in {room['name']}" for room in rooms[:_MOST_NAMED])
    return f"a flux of {each}" + f" and {len(rooms) - _MOST_NAMED} more" * (len(rooms) > _MOST_NAMED)


def label(entry: Entry, found: Entry) -> str:
    if any(room["flux"] != 1 for room in entry["rooms"]):
        return f"{_product(entry, found)} at {flux_in_words(entry)}"
    return "the case as given" if entry["name"] == found["name"] else _product(entry, found)


def warnings(found: Entry) -> list[str]:
    """Each option that could not be run, or not be held at any flux that was tried."""
    lines = [f"{one['name']} was left out. {one['cause']}" for one in found["refused"]]
    held = {entry["name"] for entry in found["options"] if entry["keeps_to_risk"]}
    brightest = {entry["name"]: entry for entry in found["options"] if entry["name"] not in held}
    lines += [
        f"{name} cannot be chosen, even at {flux_in_words(entry)}. {entry['cause']}"
        for name, entry in brightest.items()
    ]
    return [*lines, *found["notes"]]


def advice(found: Entry) -> list[str]:
    """What to buy, what it costs and saves, and how sure that is."""
    best = found["best"]
    if best is None:
        return [
            "No option that was tried keeps to the risk, so none can be advised.",
            "Try more flux or another product, or leave out the rooms that cannot be held. "
            "`optled plan` holds those to less light.",
        ]
    currency = found["currency"]
    purchase, electricity, upkeep = (
        money(best[key], figures=3) for key in ("purchase", "electricity", "upkeep")
    )
    return [
        _what_to_buy(best, found),
        f"Over {a_span(found['horizon'])} that costs {money(best['total'], currency, figures=3)} in today's "
        f"money: {purchase} to buy, {electricity} in electricity and {upkeep} in upkeep.",
        _against_the_case(found),
        *_equals(found),
    ]


def luminaires_in_words(room: Entry) -> str:
    def one_type(kind: Entry) -> str:
        name = kind["name"] or ("luminaire" if kind["count"] == 1 else "luminaires")
        lumens = f"{round(kind['lumens'], -1):,.0f} lm and " if kind["lumens"] else ""
        return f"{kind['count']:,} {'x ' * bool(kind['name'])}{name} of {lumens}{kind['watts']:.3g} W"

    return ", ".join(map(one_type, room["luminaires"]))


def _what_to_buy(best: Entry, found: Entry) -> str:
    rooms = best["rooms"]
    flux = "as specified" if all(room["flux"] == 1 for room in rooms) else f"at {flux_in_words(best)}"
    each = f": {luminaires_in_words(rooms[0])}" if len(rooms) == 1 else ""
    return f"Buy {_product(best, found)} {flux}{each}."


def _against_the_case(found: Entry) -> str:
    saving, as_given = found["saving"], found["as_given"]
    if as_given == found["best"]:
        return "Nothing that was tried costs less than the case as given."
    if saving is None:
        return f"The case as given is no choice. {as_given['cause']}"
    if as_given["equal_to_best"]:
        return "The runs cannot tell that from the case as given, so there is no need to change it."
    return (
        f"That saves {money(saving['mean'], found['currency'])}, or "
        f"{saving['mean'] / as_given['total']:.0%}, against the case as given, give or take "
        f"{money(saving['margin'])}. It is the cheaper in {saving['share_of_lives']:.0%} of the simulated "
        "lives."
    )


def _equals(found: Entry) -> list[str]:
    equals = [entry for entry in found["options"] if entry["equal_to_best"] and entry != found["best"]]
    if not equals:
        return []
    names = "; ".join(label(entry, found) for entry in equals)
    return [f"Equal to it, as far as the runs can tell: {names}."]


def what_would_change_it(found: Entry) -> list[str]:
    if found["best"] is None:
        return []
    now = f"{found['electricity']:g} {found['currency']}".strip()
    by_price = [
        f"If a kWh cost {side} {turn['at']:.2g} in place of {now}, {outcome}."
        for side, turn, outcome in _turns(found, "electricity")
    ]
    by_life = [
        f"If the product's life were {side} {turn['at']:.0%} of that given, {outcome}."
        for side, turn, outcome in _turns(found, "life")
    ]
    if sum(entry["keeps_to_risk"] for entry in found["options"]) == 1:
        return by_life
    lives = f"from {LIVES[0][-1]:.0%} to {LIVES[1][-1]:.0%} of that given"
    return [
        *(by_price or ["No price of electricity makes another of these clearly cheaper."]),
        *(by_life or [f"No life {lives} makes another of these clearly cheaper."]),
    ]


def _turns(found: Entry, cause: str) -> Iterator[tuple[str, Entry, str]]:
    for side, key in (("under", "below"), ("over", "above")):
        if turn := found["turns"][cause][key]:
            is_lost = turn["name"] is None
            outcome = (
                "its upkeep would no longer hold the light"
                if is_lost
                else f"{label(turn, found)} would be cheaper"
            )
            yield side, turn, outcome
