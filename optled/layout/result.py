"""A layout with its scores, as users read it and as JSON holds it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optled.arrays import Ints
from optled.layout.criterion import A_OPTIMAL, D_OPTIMAL


@dataclass(frozen=True, eq=False)
class FrontLayout:
    """The best layout that NSGA-II found of one size.

    Attributes:
        count: The number of points.
        logdet: The log determinant of the layout's information.
        points: Its grid indices, from 0.
        score: Its score by the problem's criterion.
    """

    count: int
    logdet: float
    points: Ints
    score: float


@dataclass(frozen=True, eq=False)
class Layout:
    """Where to measure, and how far from the best possible that can be.

    Attributes:
        points: The grid indices, from 0, in rising order.
        logdet: The natural logarithm of the determinant of the layout's information, whatever the criterion.
        upper_bound: No layout of this size has a larger `score`. None if the criterion is a function.
        efficiency: A lower bound on the efficiency by the criterion, from 0 to 1. For J luminaires the
            D-efficiency is `exp((score - upper_bound) / J)`, and the A-efficiency `upper_bound / score`. None
            if the criterion is a function.
        solver: The name of the solver that found it, or "given" for your own points.
        front: From "nsga2" alone, a `FrontLayout` for each number of points that is worth having.
        criterion: "D", "A", or the name of the function by which it was chosen.
        score: What the criterion maximises: `logdet` for "D", and minus the total variance of the losses for
            "A".
        best: For your own points alone, the best layout of their number that the solver found.
        relative_efficiency: For your own points alone, their efficiency against `best` in place of the bound.
            It is above 1 if they beat it, and None if the criterion is a function.
        moved: For your own points alone, the farthest that one was moved to reach the grid, in metres.
    """

    points: Ints
    logdet: float
    upper_bound: float | None
    efficiency: float | None
    solver: str
    front: tuple[FrontLayout, ...] = ()
    criterion: str = D_OPTIMAL.name
    score: float = math.nan
    best: "Layout | None" = None
    relative_efficiency: float | None = None
    moved: float | None = None

    def __post_init__(self) -> None:
        if self.criterion == D_OPTIMAL.name:
            object.__setattr__(self, "score", self.logdet)

    def __repr__(self) -> str:
        figure = "logdet" if self.criterion == D_OPTIMAL.name else f"{self.criterion} score"
        source = "given" if self.best else f"by {self.solver}"
        return f"Layout({len(self.points)} points {source}, {figure} {self.score:.6g})"

    def to_json(self) -> dict[str, Any]:
        """Plain values for `json.dumps`. Under "D" there is no `criterion`, and `logdet` is the score."""
        content: dict[str, Any] = {
            "points": self.points.tolist(),
            "logdet": self.logdet,
            "upper_bound": self.upper_bound,
            "efficiency": self.efficiency,
            "solver": self.solver,
        }
        front = [
            {"count": one.count, "logdet": one.logdet, "points": one.points.tolist()} for one in self.front
        ]
        if self.criterion != D_OPTIMAL.name:
            content |= {"criterion": self.criterion, "score": self.score}
            front = [row | {"score": one.score} for row, one in zip(front, self.front, strict=True)]
        if front:
            content["front"] = front
        if self.best:
            content["best"] = self.best.to_json()
            content["relative_efficiency"] = self.relative_efficiency
            content["moved"] = self.moved
        return content


def layout_from_json(content: Mapping[str, Any]) -> Layout:
    """For a case's layout, whose criterion has a bound. The front is left out."""
    is_given = "best" in content
    return Layout(
        points=np.array(content["points"], np.int64),
        logdet=float(content["logdet"]),
        upper_bound=float(content["upper_bound"]),
        efficiency=float(content["efficiency"]),
        solver=str(content["solver"]),
        criterion=str(content.get("criterion", D_OPTIMAL.name)),
        score=float(content.get("score", content["logdet"])),
        best=layout_from_json(content["best"]) if is_given else None,
        relative_efficiency=float(content["relative_efficiency"]) if is_given else None,
        moved=float(content["moved"]) if is_given else None,
    )


def layout_in_words(layout: Layout) -> list[str]:
    """For the terminal, and so for "D" or "A"."""
    assert layout.upper_bound is not None and layout.efficiency is not None
    source = "as given" if layout.best else f"by {layout.solver}"
    if layout.criterion == A_OPTIMAL.name:
        score = f"Total variance {-layout.score:.6g}, and no layout is below {-layout.upper_bound:.6g}."
        front = [f"With {one.count} points: {-one.score:.6g}" for one in layout.front]
    else:
        score = f"Log determinant {layout.logdet:.4f}, and no layout is above {layout.upper_bound:.4f}."
        front = [f"With {one.count} points: {one.logdet:.4f}" for one in layout.front]
    lines = [
        f"Grid indices from 0, {source}: {' '.join(map(str, layout.points))}",
        score,
        f"The {layout.criterion}-efficiency is at least {int(layout.efficiency * 1e4) / 1e4:.2%}.",
        *front,
    ]
    if layout.best:
        lines += [standing_in_words(layout), f"That layout is: {' '.join(map(str, layout.best.points))}"]
    return lines


def standing_in_words(layout: Layout) -> str:
    """How a case's own points stand to the best layout of their number."""
    assert layout.best and layout.moved is not None
    moved = f", moved by up to {layout.moved:.2f} m to the grid," if round(layout.moved, 2) else ""
    points = f"{len(layout.points)} points{moved} have" if len(layout.points) > 1 else f"point{moved} has"
    article = "an" if layout.criterion == A_OPTIMAL.name else "a"
    return (
        f"Your {points} {article} {layout.criterion}-efficiency of {layout.relative_efficiency:.1%} against "
        f"the best layout of that size that {layout.best.solver} found."
    )
