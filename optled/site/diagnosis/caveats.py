"""What a room's last readings say beyond the filter's belief."""

import math
from dataclasses import dataclass, field

from optled.arrays import Floats
from optled.site.diagnosis.causes import LEVEL_ODDS, OF_AGEING


@dataclass(eq=False)
class Caveats:
    """They last until the room is read again."""

    believed: float = math.inf  # the filter's mean lux when the room was read
    factor: float = 1.0  # the light as read, over the filter's
    light: tuple[float, float] | None = None  # the 95% interval over all explanations, likewise
    below: Floats | float = 0.0  # how far each loss's interval reaches, likewise
    above: Floats | float = 0.0
    failed: Floats | float = 0.0  # the chance that each has failed already
    as_read: float = 1.0  # the factor that the readings give, less their noise, whatever their explanation
    unsettled: bool = False  # whether a luminaire may have failed unnoticed
    level: float = 0.0  # a change of level that has not been put down to ageing
    odds: dict[str, float] = field(default_factory=LEVEL_ODDS.copy)  # for the next visit
    found_short: float | None = None  # the mean lux as read, if that was under the requirement
    is_unproven: bool = (
        False  # whether a cleaning since then is credited with much light that nobody has seen
    )
    may_be_elsewhere: bool = False  # whether the readings were set aside as another room's

    @property
    def awaits_reading(self) -> bool:
        return bool(self.level) or self.is_unproven or self.may_be_elsewhere

    def scaled(self, lux: float, factor: float) -> float:
        """A surplus may mean that less was lost than believed, so it does not grow with later work."""
        return lux * factor if factor <= 1 else max(lux, min(lux, self.believed) * factor)

    def cleaned(self) -> None:
        for kind in OF_AGEING:  # what is still there afterwards was no dirt
            self.odds[kind] += self.odds["dirt"] / 2 * (self.level < 0)
        self.odds["dirt"] = LEVEL_ODDS["dirt"] / 100
        if self.factor < 1 and self.light:  # the dirt may be gone, or it may not have been dirt
            self.light = (min(self.light[0], self.factor), max(self.light[1], 1.0))
            self.factor = 1.0
