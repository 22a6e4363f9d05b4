"""The figures of a plan's report."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from optled.downtime.plan import DowntimePlan
from optled.report.figures import chart
from optled.report.page import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, amount


def life_figure(plan: DowntimePlan) -> Figure:
    figure, axes = chart(2.6)
    models = list(dict.fromkeys(plan.room.fleet.ageing))
    ages = np.linspace(0, 1.1 * max(model.life_quantile(0.995) for model in models), 240)
    for number, model in enumerate(models):
        density = np.gradient(model.failed_by(ages), ages)
        colour = (BLUE, ORANGE, GREEN, PINK)[number % 4]
        if model.draws:  # each of the few draws would show as a spike
            density = gaussian_filter1d(density, 0.15 * model.life[1] / ages[1])
        label = "mean {:.0f} months, standard deviation {:.1f}".format(*model.life)
        axes.plot(
            ages,
            100 * density,
            color=colour,
            label=f"Type {number + 1}: {label}" if models[1:] else label.capitalize(),
        )
        axes.fill_between(ages, 100 * density, color=colour, alpha=0.15)
    if (block := plan.findings["block"])["replacements"]:
        axes.axvline(block["interval"], color=GREY, linestyle="--", label="Block replacement")
    axes.set(
        xlabel="Age at failure (months)", ylabel="Failing in a month (%)", xlim=(0, ages[-1]), ylim=(0, None)
    )
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize="small")
    return figure


def visits_figure(plan: DowntimePlan) -> Figure:
    figure, axes = chart(1.1)
    axes.vlines(
        np.array(plan.policy.months)[np.array(plan.policy.readings) > 0], 0, 1, color=BLUE, linewidth=1
    )
    axes.set(xlabel="Month of each visit", xlim=(0, plan.room.fleet.horizon + 1), yticks=[])
    axes.spines["left"].set_visible(False)
    return figure


def cost_figure(plan: DowntimePlan) -> Figure:
    figure, axes = chart(2.6)
    found = plan.findings
    price = plan.room.fleet.downtime
    rows = {"This plan": found["cost"], "Best periodic policy": found["periodic"]["cost"]}
    if plan.policy.is_periodic:
        del rows["Best periodic policy"]
    block = found["block"]
    totals = np.array([*(row["mean"] for row in rows.values()), block["cost"]])
    downtime = price * np.array([row["downtime"] for row in (*rows.values(), block)])
    # Types may differ in price, so the cost of replacement is split by count.
    timely = np.array([*(row["true_positive"] / max(row["replacements"], 1e-12) for row in rows.values()), 0])
    monitored = np.arange(len(totals)) < len(rows)
    replacing = totals - downtime
    parts = {
        "Replaced, and due by the next visit": (replacing * timely, BLUE),
        "Replaced early": (replacing * (1 - timely) * monitored, SKY),
        "Replaced in blocks": (replacing * ~monitored, GREY),
        "Downtime": (downtime, RED),
    }
    left = np.zeros(len(totals))
    for label, (widths, colour) in parts.items():
        bars = axes.barh(
            [*rows, "Block replacement"], widths, left=left, height=0.6, color=colour, label=label
        )
        left = left + widths
    axes.bar_label(bars, list(map(amount, totals)), padding=4)
    axes.axvline(found["lower_bound"], color="black", linestyle=":", label="Lower bound")
    axes.set(xlabel="Cost over the horizon, without monitoring", xlim=(0, 1.1 * max(totals.max(), 1e-9)))
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    return figure
