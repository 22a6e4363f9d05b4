"""Where to measure: the layout problem, its pymoo operators and its solvers."""

from optled.layout.genetic import PaperGA
from optled.layout.operators import (
    NadirSampling,
    SubsetCrossover,
    SubsetDuplicates,
    SubsetSampling,
    SwapMutation,
)
from optled.layout.problem import LayoutProblem
from optled.layout.result import Layout
from optled.layout.solve import solve_layout
from optled.layout.tpe import LayoutObjective

__all__ = [
    "Layout",
    "LayoutObjective",
    "LayoutProblem",
    "NadirSampling",
    "PaperGA",
    "SubsetCrossover",
    "SubsetDuplicates",
    "SubsetSampling",
    "SwapMutation",
    "solve_layout",
]
