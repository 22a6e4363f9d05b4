"""The runs of one policy, as tables and as a picture."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.policy.controller import Work
from optled.simulation import loop
from optled.simulation.objectives import COST, LifeCycleCost
from optled.simulation.workers import AnyPolicy, Experiment

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PANELS = 4


class Runs:
    """What `optled.simulate` gives: `table`, `mean`, `se`, `by_year`, and `trace` and `plot` for one run."""

    def __init__(
        self, experiment: Experiment, policy: AnyPolicy, outcomes: Floats, ids: tuple[str, ...]
    ) -> None:
        self._simulator, self._policy, self._outcomes, self._ids = experiment.simulator, policy, outcomes, ids

    def __len__(self) -> int:
        return len(self._outcomes)

    def __repr__(self) -> str:
        return f"Runs({len(self)} replications, cost {self.mean:.6g} ± {self.se:.2g})"

    def _repr_html_(self) -> str:
        summary = self.table.agg(["mean", "sem", "min", "max"]).T
        return f"<p>{self!r}</p>{summary.to_html(float_format='{:.5g}'.format)}"

    @property
    def mean(self) -> float:
        """The mean cost."""
        return float(self._outcomes[:, COST].mean())

    @property
    def se(self) -> float:
        """The standard error of the mean cost."""
        return (
            float(self._outcomes[:, COST].std(ddof=1)) / math.sqrt(len(self)) if len(self) > 1 else math.nan
        )

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each replication."""
        import pandas as pd

        names = self._simulator.objective.columns
        table = pd.DataFrame(self._outcomes[:, : len(names)], columns=names).rename_axis("replication")
        if "monitoring" in table:
            return table.assign(monitoring_cost=table["monitoring"])
        table.insert(1, "replacements", table["true_positive"] + table["false_positive"])
        return table

    @cached_property
    def by_year(self) -> "pd.DataFrame":
        """Under the life-cycle objective: each year's mean spending, undiscounted, and its worst room's
        shortfall.
        """
        import pandas as pd

        objective = self._simulator.objective
        if not isinstance(objective, LifeCycleCost):
            raise InputError('by_year needs a case with objective = "life-cycle".')
        table = pd.DataFrame(
            objective.block(self._outcomes, "spending").mean(axis=0), columns=objective.parts
        )
        table["shortfall"] = objective.block(self._outcomes, "short").mean(axis=0).max(axis=0)
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="year"))

    def trace(self, replication: int = 0) -> "pd.DataFrame":
        """One run, with a row for each month and luminaire, after that month's readings and before its work.

        `loss` is true, `estimate` and `sd` are the controller's, and `readings` counts that month's points.
        Under the life-cycle objective `light` is the true mean of the luminaire's room, and `light_estimate`,
        `light_low` and `light_high` are the belief's, with its 95% interval.
        """
        import pandas as pd

        if not 0 <= replication < len(self):
            raise InputError(f"There is no replication {replication}. They run from 0 to {len(self) - 1}.")
        world, controller = self._simulator.plain_parts(self._policy, replication)
        count, months = len(self._ids), list[dict[str, Any]]()

        def watch(month: int, points: Ints, work: Work) -> None:
            (estimate, sd), everyone = controller.estimates(), np.arange(count)
            row = {"month": month, "luminaire": everyone, "loss": world.luminaires.loss(month)}
            row |= {
                "estimate": estimate,
                "sd": sd,
                "replaced": np.isin(everyone, work.replace),
                "readings": len(points),
            }
            if hasattr(world, "light"):
                row |= {"light": world.light[world.room], "cleaned": np.isin(world.room, work.clean)}
            if hasattr(controller, "light"):
                for name, z in (("estimate", 0.0), ("low", 1.96), ("high", -1.96)):
                    row[f"light_{name}"] = np.array(
                        [controller.light(room, z) for room in range(len(world.light))]
                    )[world.room]
            months.append(row)

        loop.run(world, controller, self._simulator.horizon, watch)
        return pd.DataFrame(
            {
                name: np.concatenate([np.broadcast_to(row[name], count) for row in months])
                for name in months[0]
            }
        )

    def plot(self, replication: int = 0, luminaires: list[int] | None = None) -> "Figure":
        """One run's true and estimated loss, for the first few luminaires or those of the given indices."""
        from matplotlib.figure import Figure

        shown = list(range(min(_PANELS, len(self._ids))) if luminaires is None else luminaires)
        if not shown or not set(shown) <= set(range(len(self._ids))):
            raise InputError(f"luminaires must be indices from 0 to {len(self._ids) - 1}, not {shown}.")
        trace, figure = (
            self.trace(replication),
            Figure(figsize=(9, 1 + 1.6 * len(shown)), layout="constrained"),
        )
        for axes, index in zip(
            figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0], shown, strict=True
        ):
            one = trace[trace.luminaire == index]
            band = one.estimate - 1.96 * one.sd, one.estimate + 1.96 * one.sd
            axes.fill_between(one.month, *band, color="#56b4e9", alpha=0.4, linewidth=0, label="95% interval")
            axes.plot(one.month, one.estimate, color="#0072b2", linewidth=1, label="Estimate")
            axes.plot(one.month, one.loss, color="black", linewidth=1, label="Truth")
            axes.plot(one.month[one.replaced], one.loss[one.replaced], "x", color="#d55e00", label="Replaced")
            axes.plot(
                one.month[one.readings > 0], 0 * one.month[one.readings > 0], "|", color="grey", label="Visit"
            )
            axes.set_ylabel(f"Loss of {self._ids[index]}", parse_math=False)
            axes.spines[["top", "right"]].set_visible(False)
        axes.set_xlabel("Month")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
        return figure
