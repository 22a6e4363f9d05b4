"""From a case to its Gymnasium environment."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from optled.case.loading import CaseLike, as_case
from optled.core.workers import Threads
from optled.errors import InputError
from optled.lifecycle.objective import OBJECTIVE
from optled.lifecycle.problem import make_building
from optled.planning.design import design_rooms

if TYPE_CHECKING:
    from optled.lifecycle.simulation.environment import BuildingEnv


def make_env(case: CaseLike, *, workers: int | None = None) -> "BuildingEnv":
    """A life-cycle case as a Gymnasium environment, which needs the extra `gym`.

    An episode starts in month 0 and takes one step for each month to the horizon. An action is a dict of
    flags. The luminaires of `replace` and the rooms of `clean` are ordered now, and done after
    `operation.lead_time`. Then a month passes, and the points of `read` are read, so that the next
    observation has their readings.

    An observation has `month`; each luminaire's `age` and `since_cleaned`, in months, and `on_order`; each
    point's `was_read` and `readings`, in lux; and each room's `cleaning_on_order`, and its `light` and
    `light_sd`, in lux, from the built-in belief.

    With `operation.brighter`, an action also has `size`, which counts the sizes of replacements from 0. It
    holds for dark luminaires too. An observation then also has each luminaire's `flux`.

    The rewards add up to minus the run's present cost, with its electricity if that has a price.
    `info["short"]` says whether any room fell short in the new month, and `info["over_budget"]` whether the
    readings were left out because of `costs.budget`.

    `reset(seed=s)` starts replication 0 of `optled.simulate(..., seed=s)`, and each `reset()` the next one.

    Args:
        case: A room or a building with the life-cycle objective.
        workers: Threads for modelling its rooms. By default one for each core.
    """
    case = as_case(case)
    if case.objective is not OBJECTIVE:
        raise InputError(f'make_env needs a case with objective = "life-cycle", which {case.name!r} is not.')
    if find_spec("gymnasium") is None:
        raise InputError('make_env needs Gymnasium. In optled\'s folder, run pip install ".[gym]".')
    from optled.lifecycle.simulation.environment import BuildingEnv

    designs = design_rooms(case, Threads(workers))
    return BuildingEnv(make_building(case, [one.room for one in designs]))
