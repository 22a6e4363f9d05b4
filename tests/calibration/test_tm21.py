import numpy as np
import pytest

from optled.calibration.readings import Batch, Unit
from optled.calibration.tm21 import interpolate, project


def batch(celsius, decay, *, units=20, duration=10_000, settled=0):
    hours = np.arange(1000.0, duration + 1, 1000)
    output = np.where(hours < settled, 0.5, 1.01 * np.exp(-decay * hours))
    return Batch(celsius, (Unit(hours, 1 - output),) * units)


@pytest.mark.parametrize(
    ("duration", "settled"), [(6000, 1000), (8000, 3000), (10_000, 5000), (15_000, 7000)]
)
def test_only_the_later_readings_count(duration, settled):
    curve = project(batch(55, 1e-5, duration=duration, settled=settled))
    assert curve.hours_to(0.3) == pytest.approx(np.log(1.01 / 0.7) / 1e-5)
    assert project(batch(55, 1e-5, duration=duration, settled=settled + 1)).decay != pytest.approx(1e-5)


@pytest.mark.parametrize(("units", "start"), [(20, "> 60,000 h"), (10, "> 55,000 h"), (9, "366,625 h (not")])
def test_the_reported_life_is_capped(units, start):
    assert project(batch(55, 1e-6, units=units)).describe(0.3).startswith(start)


def test_arrhenius_interpolation_and_no_extrapolation():
    def decay(celsius):
        return 0.1 * np.exp(-3500 / (celsius + 273.15))

    curves = [project(batch(celsius, decay(celsius))) for celsius in (55, 85, 105)]
    assert interpolate(curves, 70).decay == pytest.approx(decay(70))
    assert interpolate(curves, 25) == curves[0]
    assert interpolate(curves, 110) is None


def test_rising_output_has_no_life():
    assert project(batch(55, -1e-6)).hours_to(0.3) is None
