"""One room's readings: what looks wrong in them, what is set aside, and what the filter is to learn."""

import math
from dataclasses import replace

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.core.requirement import is_dim
from optled.planning.plan import Plan
from optled.site.diagnosis.causes import (
    OF_A_LUMINAIRE,
    OF_A_READING,
    OF_AGEING,
    OF_THE_LEVEL,
    Cause,
    subject_of,
)
from optled.site.diagnosis.caveats import Caveats
from optled.site.diagnosis.explanations import Diagnosis, Explanation, diagnose
from optled.site.diagnosis.scale import out_of_scale
from optled.site.diagnosis.tracker import BEYOND_AGEING, CLEAR, Evidence, LevelChange, Tracker
from optled.site.state import Finding, FindingKind
from optled.words import listing

# Something is reported once it is this probable.
_SURE = 0.98
# An effect of this many standard deviations is plain to see.
_PLAIN = 3.0
# A suspicion is checked at up to so many points.
_CHECK_POINTS = 3


def _subjects(explanation: Explanation) -> dict[tuple[str, int], Cause]:
    return {subject_of(cause): cause for cause in explanation.causes}


class Inspection:
    """`evidence` is for the tracker. Once that has learned it, `conclude` gives the findings."""

    def __init__(
        self,
        plan: Plan,
        tracker: Tracker,
        room: int,
        points: Ints,
        lux: Floats,
        before: Caveats,
        *,
        is_trusted: bool = False,
    ) -> None:
        self.plan = plan
        self.planned = plan.rooms[room]
        self.tracker = tracker
        self.before = before
        self.is_trusted = is_trusted
        self.room = room
        self.points = points
        self.lux = lux
        self.ids = plan.ids[self.planned.luminaires]
        self.labels = plan.labels
        self.failure = tracker.failure[self.planned.luminaires]
        self.forecast = forecast = tracker.forecast(room, points)
        self.kept = np.ones(len(points), bool)
        self.findings: list[Finding] = []
        self.failed: list[int] = []
        self.evidence = Evidence(room, points, lux, forecast.noise, {})
        self.diagnosis: Diagnosis | None = None
        self._to_confirm: dict[int, list[int]] = {}
        self._slips = np.zeros(len(points), bool)
        if complaint := out_of_scale(forecast, lux, tracker.lux_new(room, points)):
            self.kept[:] = False
            self._find("scale", f"{complaint} None was used.")
        else:
            self.diagnosis = diagnosis = diagnose(forecast, lux, before.odds)
            if diagnosis.ordinary < 1 - _SURE:
                self._judge(diagnosis)
        self.evidence.points = points[self.kept]
        self.evidence.lux = lux[self.kept]

    def set_aside_as(self, rooms: str) -> None:
        """These readings are a surprise here, and would be none in those rooms."""
        hint = f"They would fit {rooms}, so check the room's name."
        # A doubtful level is to be read again anyway, and is shown as read meanwhile.
        if self.evidence.level is not None or self.is_trusted:
            self.findings = [
                replace(one, message=f"{one.message} {hint}") if one.kind == "level" else one
                for one in self.findings
            ]
            return
        as_read = min(self.before.as_read, float(self.lux.sum() / max(self.forecast.lux.sum(), 1e-9)))
        self.before = replace(self.before, may_be_elsewhere=True, unsettled=True, as_read=as_read)
        self.diagnosis = None
        self.evidence = Evidence(self.room, self.points[:0], self.lux[:0], self.forecast.noise, {})
        self.findings = []
        message = (
            f"{self.planned.name}: the readings are far from its forecast, and were not used. {hint} "
            "If it is right, read the room again."
        )
        self._find("unclear", message, points=self.points.tolist())

    def _find(
        self, kind: FindingKind, message: str, ids: tuple[str, ...] = (), points: list[int] | None = None
    ) -> None:
        where = (
            f"{self.planned.name}: " if self.planned.name and kind in ("level", "scatter", "scale") else ""
        )
        labels = tuple(self.labels[point] for point in dict.fromkeys(points or ()))
        self.findings.append(Finding(kind, where + message, ids, labels))

    def _judge(self, diagnosis: Diagnosis) -> None:
        best = next(one for one in diagnosis.explanations if one.causes or one.noise > diagnosis.noise)
        self.evidence.noise = best.noise
        named = _subjects(best)
        for subject, cause in named.items():
            rivals: dict[tuple[str, int], Cause] = {}
            chance = diagnosis.chance(lambda one: subject in _subjects(one))  # noqa: B023
            for other in diagnosis.explanations:
                if subject not in (theirs := _subjects(other)) and other.probability > (1 - CLEAR) / 10:
                    rivals = {key: one for key, one in theirs.items() if key not in named} | rivals
            if subject[0] == "level":
                self._level(diagnosis, best)
            elif subject[0] == "luminaire" and self._is_muddled(cause, best):
                self._unclear([cause, *rivals.values()])
            elif chance >= CLEAR or rivals or best.noise == diagnosis.noise:
                self._single(cause, list(rivals.values()), chance)
        # The visit is not ordinary, even if no one cause is clear.
        if not (self.findings or self.evidence.sudden):
            scattered = (one.noise for one in diagnosis.explanations if one.noise > diagnosis.noise)
            self.evidence.noise = next(scattered, best.noise)
        if self.evidence.noise > diagnosis.noise:
            self._find(
                "scatter",
                f"The readings scatter about the forecast by {self.evidence.noise:.0f} lx, where the plan "
                f"expects {diagnosis.noise:.1f} lx, so they count for less. Check the labels, the daylight, "
                "that nobody shades the sensor and that all work is recorded. If the room differs from its "
                "model, enter commissioning readings.",
            )

    def _is_muddled(self, cause: Cause, best: Explanation) -> bool:
        """A broad shadow looks much like a dead luminaire, but leaves other readings near it unexplained."""
        nearest = np.argsort(-np.abs(self._effect(cause)))[:_CHECK_POINTS]
        wrong = [one.index for one in best.causes if one.kind in OF_A_READING]
        return best.noise > self.forecast.noise or bool(np.isin(nearest, wrong).any())

    def _single(self, cause: Cause, rivals: list[Cause], chance: float) -> None:
        suspects = [one for one in (cause, *rivals) if one.kind in OF_A_LUMINAIRE]
        # With the whole layout read, the likeliest cause is acted on even if a wrong reading is its rival.
        complete = set(range(self.planned.room.layout_size)) <= set(
            (self.points - self.planned.first_point).tolist()
        )
        if cause in suspects and (chance >= CLEAR or (complete and len(suspects) == 1 and chance > 0.5)):
            self.evidence.sudden[cause.index] = cause.size
            self._to_confirm[cause.index] = self._points_to_check([cause, *rivals]) if rivals else []
        elif chance < CLEAR and (suspects or rivals):
            self._unclear([cause, *rivals])
        elif chance >= CLEAR:
            self.kept[cause.index] = False
            self._slips[cause.index] = True
            self._find(
                "reading",
                f"{self._against_forecast(cause.index, self.lux[cause.index] - cause.size)}, and no "
                "luminaire accounts for that. It was mistyped or the point was shaded, so it was not used. "
                "Read it again.",
                points=[self.points[cause.index]],
            )

    def _level(self, diagnosis: Diagnosis, best: Explanation) -> None:
        causes = [cause for cause in best.causes if cause.kind in OF_THE_LEVEL]
        change = float(
            sum(self._effect(cause).sum() for cause in causes) / max(self.forecast.lux.sum(), 1e-9)
        )
        side = "above" if change > 0 else "below"
        head = f"The readings as a whole are {abs(change):.0%} {side} the forecast"
        if believed := self.tracker.as_ageing(
            LevelChange(self.is_trusted, change, self.before.level, causes, diagnosis, self.forecast)
        ):
            self.evidence.ageing, ending = believed
            self._find("level", head + ending)
            return
        self.evidence.level = max(1 + change, 0.05)
        doubt, remedy = (
            ("a meter that reads high, daylight or a brighter room", "Take off any daylight")
            if change > 0
            else (
                "a meter that reads low, dimming, dirt or faster ageing",
                "Check any dimming, clean the luminaires and record that",
            )
        )
        if change > BEYOND_AGEING:
            remedy = "Check the installation's date, record any renewal that is missing"
        self._find(
            "level",
            f"{head}. They cannot tell apart {doubt}. The light shown is as read, and no luminaire is "
            f"ordered on that ground. {remedy}, then read again on a later day, with another meter if you "
            "can.",
        )

    def _unclear(self, causes: list[Cause]) -> None:
        effects = np.abs([self._effect(cause) for cause in causes])
        worst = int(effects[0].argmax())
        aside = effects[0] > _PLAIN * self.evidence.noise
        aside[[worst, *(cause.index for cause in causes if cause.kind in OF_A_READING)]] = True
        self.kept &= ~aside
        ids = tuple(self.ids[cause.index] for cause in causes if cause.kind in OF_A_LUMINAIRE)
        to_check = self._points_to_check(causes)
        change = "sudden loss" if self._effect(causes[0])[worst] < 0 else "replacement that was not recorded"
        options = f"whether it is a {change} in {' or '.join(ids[:3])}" if ids else "which is wrong"
        unused = listing([self.labels[point] for point in dict.fromkeys(self.points[aside])])
        self._find(
            "unclear",
            f"{self._against_forecast(worst, self.forecast.lux[worst])}. The readings cannot tell "
            f"{options}, so {unused} went unused. "
            f"Read {listing([self.labels[point] for point in to_check])}.",
            ids,
            to_check,
        )

    def _points_to_check(self, causes: list[Cause]) -> list[int]:
        """The points in doubt, then unread ones that a change in a suspected luminaire would show at."""
        causes = [cause for cause in causes if cause.kind not in OF_THE_LEVEL]
        points = [int(self.points[np.abs(self._effect(cause)).argmax()]) for cause in causes[:_CHECK_POINTS]]
        for cause in [cause for cause in causes if cause.kind in OF_A_LUMINAIRE][:_CHECK_POINTS]:
            effect = np.abs(cause.size * self.planned.room.readable[:, cause.index])
            effect[self.points - self.planned.first_point] = 0
            seen = [
                int(p)
                for p in np.argsort(-effect)[:_CHECK_POINTS]
                if effect[p] > _PLAIN * self.evidence.noise
            ]
            points += [self.planned.first_point + point for point in seen]
        return list(dict.fromkeys(points))

    def _effect(self, cause: Cause) -> Floats:
        rows = self.forecast.sensitivity
        losses = np.clip(self.forecast.quantities[:-1], 0, 1)
        if cause.kind in OF_A_LUMINAIRE:
            return cause.size * rows[:, cause.index]
        if cause.kind in OF_A_READING:
            return cause.size * (np.arange(len(self.points)) == cause.index)
        if cause.kind in OF_AGEING:
            return cause.size * rows @ (losses if cause.kind == "pace" else 1 - losses)
        return cause.size * self.forecast.lux

    def _against_forecast(self, reading: int, expected: float) -> str:
        label = self.labels[self.points[reading]]
        return f"{label} reads {self.lux[reading]:.0f} lx where about {max(expected, 0):.0f} lx was expected"

    def conclude(self) -> Caveats:
        if self.diagnosis is None:
            return self.before
        after = self.tracker.forecast(self.room, self.points)
        diagnosis = self.diagnosis
        caveats = Caveats()
        for luminaire, change in self.evidence.sudden.items():
            self._sudden(luminaire, change, float(np.clip(after.quantities[luminaire], 0, 1)))
        caveats.believed = float(after.quantities[-1])
        light = max(caveats.believed, 1e-9)
        # The belief puts part of any surprise down to the meter, which the light as read must not.
        by_true_meter = after.lux / after.meter
        if (counted := ~self._slips).any():
            slack = 2 * self.evidence.noise * np.sqrt(counted.sum())
            of_the_day = self.planned.room.gain_error
            # Rooms that are each a little off may together be put down to the meter's lasting error.
            self._check_the_meter(caveats, by_true_meter, math.hypot(of_the_day, after.meter_sd), slack)
            self._check_the_meter(caveats, after.lux, of_the_day, slack)
            read = light * self._read_over(by_true_meter, counted)
            if is_dim(read, self.planned.requirement.illuminance):
                caveats.found_short = read
            caveats.as_read = self._read_over(by_true_meter, counted, slack)
        if not diagnosis.is_notable:
            return caveats
        low, high = diagnosis.interval
        caveats.light = float(low[-1] / light), float(high[-1] / light)
        caveats.failed = sum(
            one.probability * (one.mean[:-1] > self.failure) for one in diagnosis.explanations
        )
        caveats.below = (after.quantities - low)[:-1]
        caveats.above = (high - after.quantities)[:-1]
        caveats.unsettled = any(finding.kind == "unclear" and finding.luminaires for finding in self.findings)
        if self.kept.any() and (
            self.findings or diagnosis.chance(lambda one: ("level", 0) in _subjects(one)) > 0.5
        ):
            caveats.factor = self._read_over(by_true_meter, self.kept)
        caveats.level = (self.evidence.level or 1) - 1
        for kind in OF_THE_LEVEL:  # a meter is seldom wrong twice, but dirt and fast ageing stay
            chance = diagnosis.chance(lambda one: any(cause.kind == kind for cause in one.causes))  # noqa: B023
            caveats.odds[kind] += chance * (0.1 if kind == "meter" else 1.0)
        return caveats

    def _read_over(self, expected: Floats, counted: Bools, slack: float = 0.0) -> float:
        return float((self.lux[counted].sum() + slack) / max(expected[counted].sum(), 1e-9))

    def _check_the_meter(self, caveats: Caveats, expected: Floats, allowed: float, slack: float) -> None:
        """`allowed` is the sd of the meter's error, and `slack` the lux that noise may add to the sum."""
        ratio = self._read_over(expected, ~self._slips)
        limit = _PLAIN * allowed + slack / max(expected.sum(), 1e-9)
        if self.findings or not allowed or abs(ratio - 1) <= limit:
            return
        caveats.factor = ratio
        caveats.light = (min(ratio, 1.0), max(ratio, 1.0))
        self._find(
            "level",
            f"The readings as a whole were put down to a meter error of {ratio - 1:+.0%}, far "
            f"beyond the {allowed:.0%} allowed for it. Check the meter. If it is right, the room or the "
            "ageing is not as planned.",
        )

    def _sudden(self, luminaire: int, change: float, loss: float) -> None:
        name = self.ids[luminaire]
        expected = np.clip(self.forecast.quantities[luminaire], 0, 1)
        to_check = self._to_confirm[luminaire]
        kind: FindingKind = "dimmer"
        advice = "Look for dirt or a dead module."
        if change < 0:
            kind = "brighter"
            advice = "If it was replaced, cleaned or repaired, record that with `optled site replace`."
        elif loss >= self.failure[luminaire]:
            kind, advice = "failed", "It has failed abruptly."
            self.failed.append(self.planned.first_luminaire + luminaire)
        if to_check:
            advice += (
                " A wrong reading could also explain it, so read "
                f"{listing([self.labels[point] for point in to_check])} first."
            )
        self._find(
            kind,
            f"{name} has lost {loss:.0%} of its light, against a forecast of {expected:.0%}. {advice}",
            (name,),
            to_check,
        )
        self.findings.insert(0, self.findings.pop())
