"""Each luminaire's history as the coordinates of a small chart, which the page draws as SVG."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from optled.arrays import Floats
from optled.site.state import Status, interval

WIDTH, HEIGHT = 260, 44


@dataclass(frozen=True)
class Chart:
    line: str
    band: str
    visits: str  # a path with a dot for each
    replacements: list[float]
    failure: float


def charts(status: Status, failure: list[float]) -> list[Chart]:
    """All share one time axis, from the installation to the status's date."""
    history = status.history
    start = status.history[0].date
    span = max((status.date - start).days, 1)

    def across(day: date) -> float:
        return round(3 + (WIDTH - 6) * (day - start).days / span, 1)

    found = []
    for index, luminaire in enumerate(status.luminaires):
        rows: list[tuple[float, ...]] = []
        visits, replacements = [], []
        for seen in history:
            loss = float(np.clip(seen.loss[index], 0, 1))
            sd = float(seen.loss_sd[index])
            renewed = seen.event != "visit" and luminaire.id in seen.ids
            if renewed and seen.event == "installation":
                rows = []
            elif renewed:
                replacements.append(across(seen.date))
                rows.append((across(seen.date), *rows[-1][1:]))
            elif seen.event == "visit":
                visits.append((across(seen.date), loss))
            rows.append((across(seen.date), loss, sd))
        x, losses, sds = np.transpose([*rows, (across(status.date), luminaire.loss, luminaire.loss_sd)])
        low, high = interval(losses, sds)
        top = max(1.25 * failure[index], high.max())
        found.append(
            Chart(
                line=_points(x, _down(losses, top)),
                band=_points(np.r_[x, x[::-1]], _down(np.r_[high, low[::-1]], top)),
                visits="".join(f"M{at} {_down(loss, top):.1f}h0" for at, loss in visits),
                replacements=replacements,
                failure=round(float(_down(failure[index], top)), 1),
            )
        )
    return found


def _down(loss: Floats | float, top: float) -> Floats:
    return HEIGHT - 3 - (HEIGHT - 6) * np.asarray(loss) / top


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
