"""One visit's readings: what looks wrong in them, what is set aside, and what the filter learns."""

from dataclasses import dataclass, field

import numpy as np

from optled.arrays import Floats, Ints
from optled.planning.plan import Plan
from optled.site.diagnosis import Cause, Forecast, diagnose
from optled.site.names import listing
from optled.site.state import Finding
from optled.site.tracker import Tracker

# An effect of this many standard deviations is plain to see.
_PLAIN = 3.0
_WITNESSES = 3


@dataclass
class Outcome:
    findings: list[Finding] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)  # luminaires that failed abruptly
    gain: float = 1.0


def take_visit(plan: Plan, tracker: Tracker, points: Ints, lux: Floats) -> Outcome:
    forecast = tracker.forecast(points)
    if complaint := out_of_scale(tracker, points, lux):
        return Outcome([Finding("scale", f"{complaint} None was used.")])
    diagnosis = diagnose(forecast, lux)
    inspection = _Inspection(plan, tracker, points, lux, forecast, diagnosis.noise)
    for causes in diagnosis.causes:
        inspection.judge(causes)
    outcome, kept = Outcome(inspection.findings), inspection.kept
    if kept.any():
        outcome.gain = tracker.learn(
            points[kept], lux[kept], noise=diagnosis.noise, changes=inspection.changes
        )
    for luminaire, change in inspection.changes.items():
        outcome.findings.insert(0, inspection.sudden(luminaire, change))
        outcome.failed += [luminaire] * (outcome.findings[0].kind == "failed")
    if abs(outcome.gain - 1) > _PLAIN * (allowed := tracker.room.gain_error):
        message = (
            f"The readings as a whole were put down to a meter error of {outcome.gain - 1:+.0%}, far "
            f"beyond the case's {allowed:.0%}. Check the meter before ordering work. If it is right, the "
            "room or the ageing is not as planned: enter commissioning readings, or plan again."
        )
        outcome.findings.append(Finding("level", message))
    if diagnosis.noise > forecast.noise:
        message = (
            f"The readings scatter about the forecast by {diagnosis.noise:.0f} lx, where the plan expects "
            f"{forecast.noise:.1f} lx, so they count for less. Check the labels, the daylight and that all "
            "work is recorded. If the room differs from its model, enter commissioning readings."
        )
        outcome.findings.append(Finding("scatter", message))
    return outcome


def out_of_scale(tracker: Tracker, points: Ints, lux: Floats) -> str:
    """What is wrong, if nearly all readings are of a size that neither ageing nor a meter's error gives."""
    model, grid = tracker.room.model, tracker.room.points[points]
    rows, new = model.sensitivity[grid], np.maximum(model.lux_new[grid], 1e-9)
    # A few points may well be dark together under one or two failed luminaires.
    if len(set(rows.argmin(axis=1))) < min(3, rows.shape[1]) or len(points) < 2:
        return ""
    share, expected = lux / new, 1 + rows @ tracker.loss / new
    typical = f"The readings are about {np.median(share):.0%} of what new luminaires give."
    if np.mean(share > 2) >= 0.8:
        return f"{typical} Check the unit, the meter's range and the room, and take off any daylight."
    if rows.shape[1] > 1 and np.mean((share < 0.15) & (expected > 0.4)) >= 0.8:
        return (
            f"{typical} If they are in foot-candles, add --unit fc. Otherwise check that the lights were on."
        )
    return ""


class _Inspection:
    def __init__(
        self, plan: Plan, tracker: Tracker, points: Ints, lux: Floats, forecast: Forecast, noise: float
    ) -> None:
        self.ids, self.labels, self.tracker = plan.floor.ids, plan.labels, tracker
        self.points, self.lux, self.forecast, self.noise = points, lux, forecast, noise
        self.kept = np.ones(len(points), bool)
        self.findings: list[Finding] = []
        self.changes: dict[int, float] = {}
        self._to_confirm: dict[int, list[int]] = {}

    def judge(self, causes: list[Cause]) -> None:
        best, suspects = causes[0], [cause for cause in causes if cause.luminaire is not None]
        # With the whole layout read, the likeliest cause is acted on even if it has a rival.
        complete = set(range(self.tracker.room.layout_size)) <= set(self.points.tolist())
        if len(suspects) == 1 and (len(causes) == 1 or (complete and best.reading is None)):
            luminaire = suspects[0].luminaire
            assert luminaire is not None
            self.changes[luminaire] = suspects[0].size
            self._to_confirm[luminaire] = self._witnesses(causes) if len(causes) > 1 else []
        elif suspects or (len(causes) > 1 and best.reading is not None):
            self._unclear(causes)
        elif best.reading is not None:
            self.kept[best.reading] = False
            label = self.labels[self.points[best.reading]]
            surprise = self._against_forecast(best.reading, self.lux[best.reading] - best.size)
            message = (
                f"{surprise}, and no luminaire accounts for that. It was mistyped or the point was shaded, "
                "so it was not used. Read it again."
            )
            self.findings.append(Finding("reading", message, points=(label,)))
        elif not self.tracker.room.gain_error:
            side = "above" if best.size > 0 else "below"
            message = (
                f"The readings as a whole are {abs(best.size):.0%} {side} the forecast, and were taken as "
                "true. Before ordering work, check the meter, any dimming and the daylight. "
                "If the room differs from its model, enter commissioning readings."
            )
            self.findings.append(Finding("level", message))

    def sudden(self, luminaire: int, change: float) -> Finding:
        """The finding for a luminaire, once the filter has settled its loss."""
        name, loss = self.ids[luminaire], float(np.clip(self.tracker.loss[luminaire], 0, 1))
        expected = np.clip(self.forecast.loss[luminaire], 0, 1)
        message = f"{name} has lost {loss:.0%} of its light, against a forecast of {expected:.0%}."
        labels = tuple(self.labels[point] for point in self._to_confirm[luminaire])
        check = f" A wrong reading could also explain it, so read {listing(labels)} first." if labels else ""
        if change < 0:
            advice = "If it was replaced, cleaned or repaired, record that with `optled site replace`."
            return Finding("brighter", f"{message} {advice}{check}", (name,), labels)
        if loss >= self.tracker.failure[luminaire]:
            return Finding("failed", f"{message} It has failed abruptly.{check}", (name,), labels)
        return Finding("dimmer", f"{message} Look for dirt or a dead module.{check}", (name,), labels)

    def _unclear(self, causes: list[Cause]) -> None:
        effects = np.abs([self._effect(cause) for cause in causes])
        worst = int(effects[0].argmax())
        aside = effects[0] > _PLAIN * self.noise
        aside[[worst, *(cause.reading for cause in causes if cause.reading is not None)]] = True
        self.kept &= ~aside
        ids = tuple(self.ids[cause.luminaire] for cause in causes if cause.luminaire is not None)
        labels = tuple(self.labels[point] for point in self._witnesses(causes))
        change = "sudden loss" if self._effect(causes[0])[worst] < 0 else "replacement that was not recorded"
        options = f"a wrong reading from a {change} in {' or '.join(ids[:3])}" if ids else "which is wrong"
        unused = listing([self.labels[point] for point in dict.fromkeys(self.points[aside])])
        message = (
            f"{self._against_forecast(worst, self.forecast.lux[worst])}. The readings cannot tell {options}, "
            f"so {unused} went unused. Read {listing(labels)}."
        )
        self.findings.append(Finding("unclear", message, ids, labels))

    def _witnesses(self, causes: list[Cause]) -> list[int]:
        """The points in doubt, then unread ones that a change in a suspected luminaire would show at."""
        room = self.tracker.room
        points = [int(self.points[np.abs(self._effect(cause)).argmax()]) for cause in causes[:_WITNESSES]]
        for cause in [cause for cause in causes if cause.luminaire is not None][:_WITNESSES]:
            effect = np.abs(cause.size * room.model.sensitivity[room.points, cause.luminaire])
            effect[self.points] = 0
            points += [int(p) for p in np.argsort(-effect)[:_WITNESSES] if effect[p] > _PLAIN * self.noise]
        return list(dict.fromkeys(points))

    def _effect(self, cause: Cause) -> Floats:
        if cause.luminaire is not None:
            return cause.size * self.forecast.sensitivity[:, cause.luminaire]
        if cause.reading is not None:
            return cause.size * (np.arange(len(self.points)) == cause.reading)
        return cause.size * self.forecast.lux

    def _against_forecast(self, reading: int, expected: float) -> str:
        label = self.labels[self.points[reading]]
        return f"{label} reads {self.lux[reading]:.0f} lx where about {max(expected, 0):.0f} lx was expected"
