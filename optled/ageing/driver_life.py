"""The driver's life, where a datasheet gives it beside the light's: `driver 50000 h / 10%`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

# Of the Weibull distribution by which drivers are simulated to wear out.
WEAR_OUT_SHAPE = 3
_USUAL_PERCENT = 10.0

_DRIVER = re.compile(
    r"\b\w*(?:drivers?|gear|ballast|treiber|betriebsgerät|vorschaltgerät|konverter|netzteil)\w*"
    r"|\b(?:psu|ecg|evg|power supply|converter|alimentation|appareillage)\b"
)
_PERCENT = re.compile(r"(\d+(?:[.,]\d+)?) ?%|(?<![a-z])[bcf] ?(\d\d?)(?![\d.,]*(?:\d| ?°))")
_MEAN_TIME = re.compile(r"\bmt[bt]f\b")
_ADJOINS = re.compile(r"[ (:]*(?:(?:mt[bt]f|for|the|led|control) )*")


@dataclass(frozen=True)
class DriverLife:
    """By `hours`, `percent` of the drivers have failed. It is None where the datasheet does not say."""

    hours: float
    percent: float | None
    is_mean_time: bool  # an MTBF, which tells of chance failures and not of wearing out

    @property
    def is_possible(self) -> bool:
        return (self.percent is None or self.percent > 0) and (self.tenth_hours or 0) >= 1000

    @property
    def tenth_hours(self) -> float | None:
        """The hours by which a tenth have worn out."""
        if self.is_mean_time:
            return None
        hazards = math.log(0.9) / math.log(1 - (self.percent or _USUAL_PERCENT) / 100)
        return float(round(self.hours * hazards ** (1 / WEAR_OUT_SHAPE)))

    @property
    def note(self) -> str:
        if self.is_mean_time:
            return "The driver's MTBF is no life, and is not used."
        share = f"{self.percent:g}% failed" if self.percent else "no share of failures, taken as 10%"
        return (
            f"The driver is rated {self.hours:,.0f} h with {share}. Where drivers are simulated, a tenth "
            f"wear out by {self.tenth_hours:,.0f} hours, unless driver_hours is given."
        )


def find_driver_life(
    text: str, times: Sequence[tuple[re.Match[str], float]], levels: Sequence[int]
) -> tuple[DriverLife, list[tuple[int, int]]] | None:
    """The driver's life and the spans of `text` that state it. `levels` are where the L values start.

    Only a time that no L value needs can be the driver's. It follows the driver's name in the same clause, or
    else stands right before it.
    """
    if len(times) <= max(len(levels), 1):
        return None
    for name in _DRIVER.finditer(text):
        end = min((at for at in levels if at > name.start()), default=len(text))
        clause_end = re.compile(r"[;|]|,(?!\d)|$").search(text, name.end(), end)
        assert clause_end
        after = [one for one in times if name.end() <= one[0].start() < clause_end.start()]
        before = [one for one in times if _ADJOINS.fullmatch(text, one[0].end(), name.start())]
        before = [one for one in before if one[0].end() <= name.start()]
        if not (after or before):
            continue
        time, hours = (after or before)[0]
        start = min(name.start(), time.start())
        shares = [
            one
            for one in _PERCENT.finditer(text, 0, end)
            if (one[1] and one.end() >= start - 1) or start <= one.start() < clause_end.start()
        ]
        mean_time = _MEAN_TIME.search(text, max(start - len("mtbf: "), 0), end)
        spans = [one.span() for one in (name, time, mean_time, *shares[:1]) if one]
        return DriverLife(hours, _failed(shares[0]) if shares else None, bool(mean_time)), spans
    return None


def _failed(share: re.Match[str]) -> float:
    """No maker rates a life by which most have failed, so more than half is the share that survives."""
    percent = float((share[1] or share[2]).replace(",", "."))
    return percent if percent <= 50 else 100 - percent
