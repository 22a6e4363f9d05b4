"""What each layout solver reaches by its own stopping rule, and in what time.

python studies/benchmarks/layout_solvers.py [--model FILE.npz] [--solver NAME ...] [--seeds N]
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np

from optled.layout import LayoutProblem, solve_layout
from optled.layout.solve import SOLVERS
from optled.lighting.observation import ObservationModel
from optled.tables.writer import write_table

OFFICE = Path(__file__).parents[2] / "problems" / "office.npz"
SEEDLESS = ("nadir", "qr", "qr-svd")
# The proven largest determinants of n x n matrices of 1 and -1, from n = 1 (OEIS A003433).
LARGEST = (1, 2, 4, 16, 48, 160, 576, 4096, 14336, 73728, 327680, 2985984, 14929920)


def measure(name, problem, solver, seeds, optimum=np.nan):
    cpu, wall = time.process_time(), time.perf_counter()
    layouts = [solve_layout(problem, solver=solver, seed=seed) for seed in range(seeds)]
    values = [layout.logdet for layout in layouts]
    return {
        "problem": name,
        "solver": solver,
        "seeds": seeds,
        "worst": min(values),
        "best": max(values),
        "upper_bound": layouts[0].upper_bound,
        "least_efficiency": min(layout.efficiency for layout in layouts),
        "gap_to_optimum": optimum - min(values),
        "cpu_seconds": (time.process_time() - cpu) / seeds,
        "wall_seconds": (time.perf_counter() - wall) / seeds,
    }


def sign_vectors(n):
    """Choosing n of these rows is the largest-determinant problem."""
    return LayoutProblem([(1, *signs) for signs in itertools.product((1, -1), repeat=n - 1)], noise=1)


def runs(options):
    model = ObservationModel.load(options.model)
    room = LayoutProblem(
        model.sensitivity, residual=model.residual, points=model.points, luminaires=model.luminaires
    )
    for solver in options.solver or (["nadir", "qr"] if options.quick else SOLVERS):
        yield options.model.stem, room, solver, 1 if solver in SEEDLESS else options.seeds
    for n in range(1, 5 if options.quick else options.signs + 1):
        yield f"signs {n}", sign_vectors(n), "exchange", options.seeds, 2 * np.log(LARGEST[n - 1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few short runs, to check that it runs")
    parser.add_argument("--out", type=Path, help="folder for layout_solvers.csv")
    parser.add_argument("--model", type=Path, default=OFFICE, help="by default, the office")
    parser.add_argument("--solver", action="append", choices=SOLVERS, help="by default, all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--signs", type=int, choices=range(14), default=13, help="the largest n; 0 for none")
    options = parser.parse_args()
    for solver in "exchange", "hybrid-greedy":  # so that no timed run pays for compiling
        solve_layout(sign_vectors(3), solver=solver)
    results = []
    for run in runs(options):
        results.append(measure(*run))
        figures = list(results[-1].items())[3:]
        shown = ", ".join(f"{key} {value:.4f}" for key, value in figures if np.isfinite(value))
        print(f"{run[0]}, {run[2]}: {shown}", flush=True)
    if options.out:
        write_table(
            options.out / "layout_solvers.csv", {key: [r[key] for r in results] for key in results[0]}
        )


if __name__ == "__main__":
    main()
