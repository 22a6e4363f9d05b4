from optuna.storages import InMemoryStorage

from optled.core.workers import Threads
from optled.downtime.search.budget import BudgetLimit
from optled.downtime.search.space import make_space
from optled.downtime.system import SingleRoom
from optled.screening.rules import Rules
from optled.search.archive import Archive
from optled.search.context import SearchContext
from optled.search.evaluator import Evaluator
from tests.rooms import small_room

STAGES = (8, 32, 64)


def small_space(**grids):
    defaults = {
        "first": (30, 60, 96),
        "interval": (3, 6, 12, 48),
        "zones": (2, 6),
        "threshold": (0.05, 0.2, 0.6),
    }
    return make_space(small_room(), **defaults | grids)


def context_for(space, *, seed=0, workers=2, stages=STAGES):
    limit = BudgetLimit(space.room.budget)
    evaluator = Evaluator(SingleRoom(space.room), seed, Threads(workers), known=limit.known)
    return SearchContext(evaluator, Archive(InMemoryStorage()), Rules(stages), limit)
