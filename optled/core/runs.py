"""The runs of one policy, as tables and as a picture."""

import hashlib
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core import loop
from optled.core.controller import Controller, Work
from optled.core.loop import Watcher, World
from optled.core.outcomes import empty_outcomes, simulate_policies
from optled.core.system import AnyPolicy, Experiment, standard_error
from optled.core.workers import Workers
from optled.errors import InputError
from optled.progress import progress

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PANELS = 4
# Compiled runs count in single precision.
_ROUNDING = 1e-4


class Runs:
    """Every run of one policy, as `optled.simulate` gives them. Costs are in the case's currency."""

    def __init__(
        self,
        workers: Workers,
        experiment: Experiment,
        policy: AnyPolicy,
        replications: int,
        ids: tuple[str, ...],
    ) -> None:
        self._simulator = experiment.simulator
        self._policy = policy
        self._ids = ids
        # A user's own code may not repeat itself, so each of its runs leaves a digest to know it again by.
        self._digests: list[bytes] = []
        if not experiment.calls_users([policy]):
            self._outcomes = simulate_policies(workers, experiment, [policy], replications)[0]
            return
        self._outcomes = empty_outcomes(experiment, [policy], replications)[0]
        with progress("Simulating", replications) as advance:
            for replication in range(replications):
                world, controller = self._simulator.plain_parts(policy, replication)
                self._outcomes[replication], digest = self._run(world, controller)
                self._digests.append(digest)
                advance(1)

    def _run(
        self, world: World, controller: Controller, watch: Watcher | None = None
    ) -> tuple[Floats, bytes]:
        """A run's outcome, and a digest of every decision and of every true loss that it was made on."""
        digest = hashlib.blake2b(digest_size=16)

        def note(month: int, points: Ints, work: Work) -> None:
            if len(points) or not work.is_empty or month == self._simulator.horizon:
                digest.update(
                    repr((month, points.tolist(), work.replace.tolist(), work.clean.tolist())).encode()
                )
                digest.update(world.luminaires.loss(month).tobytes())
            if watch:
                watch(month, points, work)

        tally = loop.run(world, controller, self._simulator.horizon, note, skips=watch is None)
        return self._simulator.pricing.price(tally[None])[0], digest.digest()

    def _check_repeated(self, replication: int, outcome: Floats, digest: bytes) -> None:
        if self._digests and digest != self._digests[replication]:
            raise InputError(
                f"Replication {replication} cannot be traced, because your own code did something else "
                "when it was run again. Draw random numbers from view.rng, or an ageing model's from its "
                "rng, and keep nothing from one run to the next."
            )
        table = self._simulator.pricing.table(np.array([outcome, self._outcomes[replication]]))
        if not all(np.isclose(again, counted, _ROUNDING, _ROUNDING) for again, counted in table.values()):
            raise InputError(
                f"Replication {replication} cannot be traced, because a close decision falls the other way "
                "when it is run month by month. Trace another."
            )

    def __len__(self) -> int:
        return len(self._outcomes)

    def __repr__(self) -> str:
        return f"Runs({len(self)} replications, cost {self.mean:.6g} ± {self.se:.2g})"

    def _repr_html_(self) -> str:
        summary = self.table.agg(["mean", "sem", "min", "max"]).T
        return f"<p>{self!r}</p>{summary.to_html(float_format='{:.5g}'.format)}"

    @property
    def mean(self) -> float:
        """The mean of the table's `cost`."""
        return float(self._costs.mean())

    @property
    def se(self) -> float:
        """The standard error of the mean cost. The table's `sem` overstates that of life-cycle runs."""
        return standard_error(self._costs, self._simulator.pricing.scrambles)

    @property
    def _costs(self) -> Floats:
        return self._simulator.pricing.table(self._outcomes)["cost"]

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A DataFrame with a row for each replication.

        It has `cost`, `replacements`, `true_positive`, `false_positive`, `downtime` in luminaire-months, and
        `monitoring_cost`. Under the life-cycle objective it has the present `cost` and its parts, the counts
        of visits, readings and work, and `shortfall`, a share of months. With a price of electricity,
        `cost` stays the upkeep, beside `electricity`, `purchase`, `total` and `kwh`.
        """
        import pandas as pd

        return pd.DataFrame(self._simulator.pricing.table(self._outcomes)).rename_axis("replication")

    @cached_property
    def by_year(self) -> "pd.DataFrame":
        """Under the life-cycle objective, a DataFrame with a row for each year.

        It has the year's mean spending, undiscounted, and its worst room's `shortfall`.
        """
        import pandas as pd

        table = pd.DataFrame(self._simulator.pricing.by_year(self._outcomes))
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="year"))

    def trace(self, replication: int = 0) -> "pd.DataFrame":
        """One run as a DataFrame, with a row for each month and luminaire.

        A row holds after that month's readings and before its work. `loss` is true, `estimate` and `sd` are
        the controller's, `replaced` flags the work, and `readings` counts that month's points. Under the
        life-cycle objective `light` is the true mean of the luminaire's room in lux, and `light_estimate`,
        `light_low` and `light_high` are the belief's, with its 95% interval.

        It is the very run that `table` counted. If your own code does not repeat that run, this raises an
        `InputError` and shows no other.

        Args:
            replication: Which run, counted from 0.
        """
        import pandas as pd

        if not isinstance(replication, Integral) or not 0 <= replication < len(self):
            raise InputError(f"There is no replication {replication}. They run from 0 to {len(self) - 1}.")
        world, controller = self._simulator.plain_parts(self._policy, replication)
        everyone = np.arange(len(self._ids))
        months: list[dict[str, ArrayLike]] = []

        def watch(month: int, points: Ints, work: Work) -> None:
            estimate, sd = controller.estimates()
            months.append(
                {
                    "month": month,
                    "luminaire": everyone,
                    "loss": world.luminaires.loss(month),
                    "estimate": estimate,
                    "sd": sd,
                    "replaced": np.isin(everyone, work.replace),
                    "readings": len(points),
                    **world.trace_columns(work),
                    **controller.trace_columns(),
                }
            )

        self._check_repeated(replication, *self._run(world, controller, watch))
        return pd.DataFrame(
            {
                name: np.concatenate([np.broadcast_to(row[name], len(everyone)) for row in months])
                for name in months[0]
            }
        )

    def plot(self, replication: int = 0, luminaires: list[int] | None = None) -> "Figure":
        """A Matplotlib figure of one run's true and estimated losses.

        Args:
            replication: Which run, counted from 0.
            luminaires: The indices, from 0, of those to draw. By default the first four.
        """
        from matplotlib.figure import Figure

        shown = list(range(min(_PANELS, len(self._ids))) if luminaires is None else luminaires)
        if not shown or not set(shown) <= set(range(len(self._ids))):
            raise InputError(f"luminaires must be indices from 0 to {len(self._ids) - 1}, not {shown}.")
        trace = self.trace(replication)
        figure = Figure(figsize=(9, 1 + 1.6 * len(shown)), layout="constrained")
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
