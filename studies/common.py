"""What the paper's studies share: their options, their searches and their charts."""

import argparse
import json
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np

import optled

matplotlib.use("Agg")
plt.rcParams |= {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}

CASES = {"baseline": "office-published", "enlarged": "office-enlarged"}
PARTS = {"true_positive": "#0072b2", "false_positive": "#56b4e9", "downtime": "#d55e00"}
QUICK = {
    "search.first": [54, 75],
    "search.interval": [6, 12, 75],
    "search.threshold": [0.04, 0.3],
    "search.stages": [4, 8],
    "search.replications": 8,
    "search.bounds": False,
}


def options(script, description, extra=None):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small run that only shows that it works")
    parser.add_argument("--out", type=Path, default=Path("results"), help="the same command resumes in it")
    parser.add_argument("--workers", type=int)
    if extra:
        extra(parser)
    arguments = parser.parse_args()
    arguments.out /= Path(script).stem + ("-quick" if arguments.quick else "")
    arguments.out.mkdir(parents=True, exist_ok=True)
    return arguments


def fresh_runs(arguments):
    """As many as the paper has."""
    return 8 if arguments.quick else 2048


def race_winners(arguments, name, case, settings):
    """Each race's winner, with its cost on fresh replications."""
    case = optled.load_case(case, settings)
    result = optled.search_policy(case, out=arguments.out / name, workers=arguments.workers)
    winners = [race["winner"] for race in result.races]
    effort = {"replications": fresh_runs(arguments), "workers": arguments.workers}
    return [one | optled.evaluate(case, **one, **effort).to_json() for one in winners]


def draw_winners(winners, along, title):
    """The winners' parameters, cost and its three parts, against the parameter `along`."""
    winners = sorted(winners, key=lambda one: one[along])
    column = {key: np.array([one[key] for one in winners]) for key in winners[0]}
    shown = [key for key in ("first", "interval", "threshold") if key != along]
    ratios = [1] * len(shown) + [1.6, 2]
    figure, panels = plt.subplots(
        len(ratios), sharex=True, figsize=(8, 8), height_ratios=ratios, layout="constrained"
    )
    places = np.arange(len(winners))
    for axes, key in zip(panels, shown, strict=False):
        axes.plot(places, column[key], "o", markersize=3, color="black")
        axes.set_ylabel(key.capitalize())
    panels[-2].errorbar(places, column["mean"], 1.96 * column["se"], fmt="o-", markersize=3, color="black")
    bottom = np.zeros(len(winners))
    for key, colour in PARTS.items():
        panels[-1].bar(places, column[key], bottom=bottom, color=colour, label=key.replace("_", " "))
        bottom += column[key]
    step = 1 + len(winners) // 20
    panels[-1].set_xticks(places[::step], [f"{value:g}" for value in column[along][::step]], fontsize="small")
    panels[-1].set(xlabel=along.capitalize(), ylabel="Parts of the cost")
    panels[-2].set_ylabel("Cost")
    panels[0].set_title(title, loc="left")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def save(arguments, name, rows, figure=None):
    (arguments.out / f"{name}.json").write_text(json.dumps(rows, indent=1))
    if figure is not None:
        figure.savefig(arguments.out / f"{name}.png", dpi=110)
    print(f"\n{name}")
    for row in rows:
        print(
            "  ".join(
                f"{key} {value:.6g}" if isinstance(value, float) else f"{key} {value}"
                for key, value in row.items()
            )
        )
