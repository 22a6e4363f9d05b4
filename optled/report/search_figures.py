"""Figures of searches: best-so-far curves, and the front of cost against the limited quantity."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optled.layout.criterion import D_OPTIMAL, Criterion
from optled.report.page import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY
from optled.search.limit import Limit
from optled.solver_run import SolverRun

_COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY, "black", "#8c6d1f")


def curves_figure(runs: Sequence[SolverRun], criterion: Criterion | None) -> Figure:
    """A line for each solver and seed. Layouts have a `criterion`, and show their gap to the best."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    names = list(dict.fromkeys(run.name for run in runs))
    best = max(run.value for run in runs)
    labelled = set()
    for run in (run for run in runs if len(run.curve)):
        values = best - run.curve[:, 2] if criterion else run.curve[:, 2]
        colour = _COLOURS[names.index(run.name) % len(_COLOURS)]
        for axes, spent in zip(panels, run.curve.T, strict=False):
            label = None if run.name in labelled else _label(run.name, runs)
            labelled.add(run.name)
            if not run.evaluations and run.standing:  # a policy that was given, and not searched for
                axes.axhline(run.value, color=colour, linestyle="--", label=label)
                continue
            axes.step(
                np.maximum(spent, 1e-3),
                values,
                "-o",
                where="post",
                markevery=[-1],
                color=colour,
                alpha=0.8,
                label=label,
            )
    for axes, label in zip(panels, ("Evaluations" if criterion else "Replications", "Seconds"), strict=True):
        axes.set(xlabel=label, xscale="log")
        axes.spines[["top", "right"]].set_visible(False)
    if criterion:
        farthest = max((best - run.curve[0, 2] for run in runs if len(run.curve)), default=0)
        close = _close_gap(runs, criterion)
        panels[0].set_yscale("symlog", linthresh=close)
        panels[0].set(ylabel=criterion.gap_label, ylim=(-close / 5, 1.5 * farthest + close))
    else:
        lowest = min(run.curve[:, 2].min() for run in runs)
        worst = max(run.value for run in runs)
        reach = max(1.5 * (worst - lowest), 0.04 * lowest, 1e-9)
        panels[0].set(ylabel="Cost of the leader, on fresh runs", ylim=(lowest - reach / 20, lowest + reach))
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _close_gap(runs: Sequence[SolverRun], criterion: Criterion) -> float:
    """The gap below which the axis is linear. Only a log determinant has a scale of its own."""
    if criterion == D_OPTIMAL:
        return 0.01
    scores = np.unique(np.concatenate([run.curve[:, 2] for run in runs]))
    gaps = scores[-1:] - scores[:-1]
    gaps = gaps[gaps > 1e-9 * abs(scores[-1:])]  # the rest is rounding
    return float(10 ** np.floor(np.log10(gaps.min()))) if len(gaps) else 1.0


def _label(name: str, runs: Sequence[SolverRun]) -> str:
    is_over = any(run.name == name and run.standing and not run.standing.is_within for run in runs)
    return f"{name} (over the limit)" if is_over else name


def policies_figure(runs: Sequence[SolverRun], limit: Limit) -> Figure:
    """Policies that needed no search have no curves, so each is a point."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    for run, colour, marker in zip(runs, cycle(_COLOURS), cycle("os^vD"), strict=False):
        assert run.standing
        error = 1.96 * run.standing.se
        axes.errorbar(
            run.standing.amount, run.value, error, fmt=marker, color=colour, label=_label(run.name, runs)
        )
    axes.axvline(limit.value, color=RED, linestyle="--", label=limit.value_label)
    axes.set(xlabel=limit.label, ylabel=f"{limit.cost_label}, with 95% interval")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def front_figure(front: Sequence[Mapping[str, Any]], limit: Limit) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    amount, cost, se = (np.array([row[key] for row in front]) for key in (limit.name, "cost", "se"))
    axes.errorbar(
        amount, cost, 1.96 * se, fmt="o-", color=BLUE, markersize=4, label="Front, with 95% intervals"
    )
    axes.axvline(limit.value, color=RED, linestyle="--", label=limit.value_label)
    axes.set(xlabel=limit.label, ylabel=limit.cost_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure
