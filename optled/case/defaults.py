"""What each objective needs, what it supplies, and what it has no use for."""

from typing import Any

from optled.errors import InputError

_PRICES = {"visit": 150, "reading": 2, "replacement": 180, "call_out": 120, "cleaning": 8}
# Each key's default under the life-cycle objective, and what to say when it was we who supplied it.
_SUPPLIED: dict[str, tuple[Any, str]] = {
    "requirement.illuminance": (500, "The mean must be at least {} lx, as for offices and classrooms."),
    "requirement.uniformity": (0.6, "The darkest point must have {} of the mean."),
    "requirement.risk": (0.05, "Up to {:.0%} of a year's months may fall short."),
    "operation.hours_per_day": (12, "The lights are on for {} hours a day."),
    "operation.days_per_year": (365.25, "The lights are on every day of the year."),
    "operation.horizon": (600, "The next refit is {} months away."),
    "dirt.rate": (0.04, "Dirt takes about {:.0%} of the light in the first year, as in a clean room."),
    "dirt.power": (0.6, "Dirt gathers ever more slowly, with time to the power {}."),
    "doubt.life": (0.35, "The product's real life is within a factor of about two of the one given."),
    "doubt.dirt": (0.5, "Dirt really gathers within a factor of about 2.7 of that pace."),
    "doubt.level": (0.05, "A real room gives within about 10% of the light of its model."),
    "meter.noise": (6.48, "A reading is off by about {} lx."),
    "meter.gain_error": (0.02, "The readings of one visit share an error of about {:.0%}."),
    "costs.discount": (0.03, "Later spending is discounted by {:.0%} a year, on top of inflation."),
}
SUDDEN_PER_KH = 0.002
_LIFE_CYCLE_ONLY = (
    "dirt",
    "doubt",
    "ageing.sudden_per_kh",
    "requirement.risk",
    *(f"costs.{key}" for key in ("call_out", "cleaning", "room", "discount")),
)
_DOWNTIME_ONLY = (
    "costs.downtime",
    *(
        f"search.{key}"
        for key in ("first", "interval", "zones", "threshold", "race_by", "block_step", "filter")
    ),
)


def _has(content: dict[str, Any], key: str) -> bool:
    table, _, name = key.partition(".")
    return table in content and (not name or (isinstance(content[table], dict) and name in content[table]))


def _supply(content: dict[str, Any], key: str, value: Any) -> bool:
    table, name = key.split(".")
    if _has(content, key) or not isinstance(content.setdefault(table, {}), dict):
        return False
    content[table][name] = value
    return True


def supply_defaults(content: dict[str, Any]) -> list[str]:
    """Fill in the objective's own defaults, and return what the report should say of them."""
    life_cycle = content.get("objective") == "life-cycle"
    unused = [key for key in (_DOWNTIME_ONLY if life_cycle else _LIFE_CYCLE_ONLY) if _has(content, key)]
    notes = [f"This objective does not use {', '.join(unused)}."] if unused else []
    if not life_cycle:
        _supply(content, "costs.budget", 12600)
    for key, (value, sentence) in _SUPPLIED.items():
        if (life_cycle or (key.startswith(("dirt", "doubt")) and key.split(".")[0] in content)) and _supply(
            content, key, value
        ):
            notes += [f"{sentence.format(value)} ({key} = {value})"] * life_cycle
    return notes


def check_prices(content: dict[str, Any], source: object) -> None:
    priced = bool(content.get("luminaires")) and all(
        "replacement" in table for table in content["luminaires"]
    )
    missing = [
        key for key in _PRICES if not _has(content, f"costs.{key}") and not (key == "replacement" and priced)
    ]
    if missing:
        raise InputError(
            f"{source}: [costs] lacks {', '.join(missing)}. The life-cycle objective needs your own prices; "
            f"figures of the right order in euros are "
            f"{', '.join(f'{key} = {_PRICES[key]}' for key in missing)}."
        )
