"""From a case and its options to the one that costs least in all."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from optled import limits
from optled.case.loading import CaseLike, as_case
from optled.case.writing import write_case
from optled.core.workers import open_workers
from optled.errors import InputError
from optled.files import write_atomically, write_json
from optled.layout.checks import whole_number
from optled.layout.recording import Storage
from optled.lifecycle.buying import words
from optled.lifecycle.buying.appraisal import Appraiser
from optled.lifecycle.buying.choice import eligible
from optled.lifecycle.buying.findings import findings
from optled.lifecycle.buying.levels import find_levels, try_levels
from optled.lifecycle.buying.options import Option, options_of
from optled.lifecycle.buying.page import design_report
from optled.lifecycle.system import KeptBuilding
from optled.planning.saving import versions
from optled.planning.workspace import open_workspace
from optled.progress import announce

FORMAT = 1


@dataclass(frozen=True)
class DesignResult:
    """What `optled.design` found.

    Attributes:
        options: A dict for each option at each flux, with the keys of design.json's `options`.
        best: The cheapest of them that keeps to the risk, or None.
        case: The case file that has `best`, or None.
        folder: Where the report and the trials are.
    """

    options: list[dict[str, Any]] = field(repr=False)
    best: dict[str, Any] | None = field(repr=False)
    case: Path | None
    folder: Path
    _found: dict[str, Any] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """The content of design.json, with `folder` and `best_case`."""
        return self._found | {"folder": str(self.folder), "best_case": self.case and str(self.case)}

    def in_words(self) -> list[str]:
        first = [f"Warning: {line}" for line in words.warnings(self._found)]
        return [*first, *words.advice(self._found), *words.what_would_change_it(self._found)]


def design(
    case: CaseLike,
    *,
    flux: float | Sequence[float] | None = None,
    out: str | Path | None = None,
    storage: Storage | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> DesignResult:
    """Find the product and the flux with the least purchase, electricity and upkeep, as a `DesignResult`.

    The case and each of its `[[options]]` are tried at several levels of flux, each with its own best upkeep.
    After an interruption the same call resumes.

    Args:
        case: A life-cycle `Case`, case file, built-in name or dict, with a price of electricity.
        flux: The factors on each option's flux to try. By default the best is searched for.
        out: The folder to write. By default CASE-design, with a number added if that holds another run.
        storage: An Optuna storage or its URL, to take the trials in place of trials.log in `out`.
        scheduler: The address of a Dask scheduler, whose workers then do the simulating.
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
    """
    case = as_case(case)
    seed = whole_number("The seed", seed, 0)
    levels = None if flux is None else _checked_levels(flux)
    with open_workers(workers, scheduler) as pool:
        options, refused = options_of(case, pool)
        for one in refused:
            announce(f"Leaving out {one['name']}. {one['cause']}")
        _check_reach(options, levels or ())
        system = KeptBuilding(options[0].building)
        with open_workspace(case, system, job="design", seed=seed, out=out, storage=storage) as place:
            appraiser = Appraiser(options[0], seed, pool, place)
            if levels:
                try_levels(appraiser, options, levels)
            else:
                find_levels(appraiser, options)
            tried = list(appraiser.done.values())
            best = next(iter(eligible(tried)), None)
            shown = best or tried[0]
            found = {
                "format": FORMAT,
                "name": case.name,
                **findings(pool, options, tried, seed),
                "refused": refused,
                "currency": shown.building.prices.currency,
                "electricity": shown.building.prices.electricity,
                "flux_price": shown.case.tables.costs.flux_price,
                "sizes": list(shown.building.sizes),
                "horizon": shown.building.horizon,
                "assumptions": list(shown.case.assumptions),
                "replications": appraiser.runs,
                "trials": appraiser.trials,
                "seed": seed,
                "versions": versions(),
            }
            written = place.folder / "best.toml"
            if best:
                write_case(best.case, written, f"From optled design. {words.advice(found)[0]}")
            else:
                written.unlink(missing_ok=True)
            write_atomically(place.folder / "report.html", design_report(found))
            write_json(place.folder / "design.json", found)
            return DesignResult(
                found["options"], found["best"], written if best else None, place.folder, found
            )


def _checked_levels(flux: Any) -> list[float]:
    levels = [flux] if isinstance(flux, Real | str) else list(flux)
    low, high = limits.LEAST_FLUX, limits.MOST_FLUX
    if not levels or not all(isinstance(one, Real) and low <= float(one) <= high for one in levels):
        raise InputError(
            f"flux must list factors on the case's flux from {low:g} to {high:g}, as in 1, 1.1 and 1.2, "
            f"not {str(flux)[:60]}."
        )
    limits.check_limit(
        "levels of flux", len(levels), limits.OPTIONS, "Leave flux out to have the best found."
    )
    return sorted(set(map(float, levels)))


def _check_reach(options: Sequence[Option], levels: Sequence[float]) -> None:
    for option in options:
        for level in levels:
            if not option.allows(tuple(level * one for one in option.as_it_is)):
                raise InputError(
                    f"A flux of {level:g} on top of the operation.flux of {option.name} is not from "
                    f"{limits.LEAST_FLUX:g} to {limits.MOST_FLUX:g}. Give a level nearer 1."
                )
