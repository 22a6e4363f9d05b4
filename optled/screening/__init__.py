"""Racing a noisy objective's candidates on common random numbers, for Optuna. It knows nothing of lighting.

`ScreeningSampler` is sequential grid search with paired screening (SGS-PS) over a list. `RacingSampler` races
in rounds over any space.
"""

from optled.screening.costs import report_costs
from optled.screening.driver import run_stages, screen
from optled.screening.journal import open_journal
from optled.screening.pruners import PairedPruner, ScreeningPruner
from optled.screening.racing import RacingSampler
from optled.screening.results import Pick, RaceResult, Rival, StageResult
from optled.screening.sampler import ScreeningSampler

__all__ = [
    "PairedPruner",
    "Pick",
    "RaceResult",
    "RacingSampler",
    "Rival",
    "ScreeningPruner",
    "ScreeningSampler",
    "StageResult",
    "open_journal",
    "report_costs",
    "run_stages",
    "screen",
]
