"""Sequential grid search with paired screening (SGS-PS) for Optuna. It knows nothing of lighting."""

from optled.screening.costs import report_costs
from optled.screening.driver import run_stages, screen
from optled.screening.journal import open_journal
from optled.screening.pruners import PairedPruner, ScreeningPruner
from optled.screening.sampler import RaceResult, ScreeningSampler, StageResult

__all__ = [
    "PairedPruner",
    "RaceResult",
    "ScreeningPruner",
    "ScreeningSampler",
    "StageResult",
    "open_journal",
    "report_costs",
    "run_stages",
    "screen",
]
