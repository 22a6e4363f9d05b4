import numpy as np
import pytest

from optled.calibration.caveats import seen_loss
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


@pytest.mark.parametrize(("units", "start"), [(20, "> 60,000 h"), (10, "> 55,000 h"), (9, "183,313 h (not")])
def test_the_reported_life_is_capped(units, start):
    assert project(batch(55, 2.000001e-6, units=units)).describe(0.3).startswith(start)


def test_arrhenius_interpolation_and_no_extrapolation():
    def decay(celsius):
        return 0.1 * np.exp(-3500 / (celsius + 273.15))

    curves = [project(batch(celsius, decay(celsius))) for celsius in (55, 85, 105)]
    assert interpolate(curves, 70).decay == pytest.approx(decay(70))
    assert interpolate(curves, 25) == curves[0]
    assert interpolate(curves, 110) is None


@pytest.mark.parametrize("decay", [-1e-6, 5e-7])
def test_a_slow_decay_is_floored_from_the_last_reading_on(decay):
    last = 1.01 * np.exp(-decay * 10_000)
    assert project(batch(55, decay)).hours_to(0.3) == pytest.approx(10_000 + np.log(last / 0.7) / 2e-6)


@pytest.mark.parametrize(
    ("hours", "reportable"),
    [(np.arange(1, 7) * 992, True), (np.arange(1, 7) * 990, False), (np.arange(1, 7) * 1100, False)],
)
def test_the_test_must_be_long_enough_and_read_often_enough(hours, reportable):
    assert (project(Batch(55, (Unit(hours, 1e-5 * hours),) * 10)).limit is not None) == reportable


def test_a_knee_counts_as_decay_and_an_early_drop_does_not():
    hours = np.arange(1, 13) * 1000.0
    knee, early = np.maximum(hours - 7000, 0) ** 2 * 6e-9 - 0.01, np.full(12, 0.04)
    assert [round(seen_loss(Batch(85, (Unit(hours, loss),))), 2) for loss in (knee, early)] == [0.14, 0]
