"""report.html of a design."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optled.lifecycle.buying import words
from optled.lifecycle.report.amounts import a_span, money
from optled.lifecycle.report.page import TITLES, WHOLE_STYLES
from optled.lifecycle.report.steps import schedule_in_words
from optled.report.lettering import in_currency, legible
from optled.report.page import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, picture, render

_LONGEST_NAME = 32


def design_report(found: Mapping[str, Any]) -> str:
    return render(
        "optled.lifecycle.buying",
        "report.html",
        found=found,
        warnings=words.warnings(found),
        advice=words.advice(found),
        turns=words.what_would_change_it(found),
        stand_ins={name: label for name, label in _labels(found).items() if not name.startswith(label)},
        figure=picture(_figure(found)),
        luminaires_in_words=words.luminaires_in_words,
        titles=TITLES,
        money=money,
        schedule_in_words=schedule_in_words,
        a_span=a_span,
    )


def _figure(found: Mapping[str, Any]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, 2)
    totals, parts = panels[0], panels[1]
    shown = found["best"] or found["as_given"]
    labels = _labels(found)
    _draw_totals(totals, found, labels)
    _draw_parts(parts, [entry for entry in found["options"] if entry["name"] == shown["name"]])
    totals.set_ylabel(in_currency("In today's money", found["currency"]), parse_math=False)
    totals.set_title("The total", loc="left")
    parts.set_title(f"Its parts: {labels[shown['name']]}", loc="left", parse_math=False)
    for axes in (totals, parts):
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_xlabel("Flux, as a share of the option's own")
        axes.xaxis.set_major_formatter("{x:.0%}")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        legend = axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False, fontsize=8
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _labels(found: Mapping[str, Any]) -> dict[str, str]:
    """What the figure calls each option."""
    names = dict.fromkeys(entry["name"] for entry in found["options"])
    return {name: legible(name[:_LONGEST_NAME], f"Option {at}") for at, name in enumerate(names, 1)}


def _draw_totals(axes: Axes, found: Mapping[str, Any], labels: Mapping[str, str]) -> None:
    for name, colour in zip(labels, cycle((BLUE, ORANGE, GREEN, PINK, SKY, GREY))):
        held = [entry for entry in found["options"] if entry["name"] == name and entry["keeps_to_risk"]]
        # Matplotlib hides a label that starts with an underscore.
        label = f" {labels[name]}"
        axes.plot(*_columns(held, "flux", "total"), "o-", color=colour, markersize=4, label=label)
    if unheld := [entry for entry in found["options"] if not entry["keeps_to_risk"]]:
        axes.plot(*_columns(unheld, "flux", "total"), "x", color=RED, label="Not held")
    if found["best"]:
        best = _columns([found["best"]], "flux", "total")
        axes.plot(*best, "o", markersize=11, fillstyle="none", color="black", label="The cheapest")


def _draw_parts(axes: Axes, entries: list[Mapping[str, Any]]) -> None:
    entries = [entry for entry in entries if entry["keeps_to_risk"]] or entries
    (flux,) = _columns(entries, "flux")
    for key, (label, colour) in WHOLE_STYLES.items():
        axes.plot(flux, *_columns(entries, key), "o-", color=colour, markersize=4, label=label)
    axes.plot(flux, *_columns(entries, "total"), "o-", color="black", markersize=4, label="Total")
    axes.set_ylim(bottom=0)


def _columns(entries: list[Mapping[str, Any]], *keys: str) -> list[np.ndarray]:
    return [np.array([entry[key] for entry in entries]) for key in keys]
