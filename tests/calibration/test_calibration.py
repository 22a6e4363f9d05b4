import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from optled.calibration.fit import calibrate
from optled.calibration.readings import Batch, Unit
from optled.calibration.stationary import fit_stationary
from optled.calibration.synthetic import SyntheticTest
from optled.case.ageing_section import AgeingSection, resolve_ageing
from optled.errors import InputError
from optled.report.calibration_figure import save_calibration_figure
from optled.tables.writer import write_table
from tests.shared_data import shared

TEST = SyntheticTest(duration=20_000, spread=0.1)


def fitted(folder, test, **options):
    write_table(folder / "test.csv", test.run(np.random.default_rng(0)))
    return calibrate(folder / "test.csv", **options)


def life_of(keys):
    return resolve_ageing(AgeingSection(**keys), folder=Path(), hours_per_day=12).model.life


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("fit"), TEST, celsius=70)


def test_truth_is_recovered_between_tested_temperatures(fit):
    rate = TEST.rate * np.exp(TEST.energy / 8.617e-5 * (1 / 343.15 - 1 / 328.15))
    result = fit.to_json()
    assert result["life"]["mean"] == pytest.approx(replace(TEST, rate=rate).truth().life[0], rel=0.1)
    assert fit.model.spread == pytest.approx(TEST.spread, rel=0.3)
    assert fit.model.rate == pytest.approx(rate, rel=0.3)
    for name, truth in (("activation_energy", 0.15), ("early_loss", -0.01), ("noise", 0.002)):
        assert result["estimates"][name]["median"] == pytest.approx(truth, rel=0.3)
    assert result["diagnostics"]["converged"]
    assert result["warnings"] == []
    assert "brighten" in fit.summary()


def test_draws_span_the_interval_about_the_central_model(fit):
    lives = [model.life[0] for model in fit.model.scenarios()]
    assert np.quantile(lives, [0.05, 0.95]) == pytest.approx(fit.life_interval, rel=0.01)
    assert fit.life[0] == pytest.approx(np.median(lives), rel=0.002)


def test_json_pastes_into_a_case_as_does_the_frozen_sample(fit):
    sample = json.loads((Path(__file__).parent / "samples" / "calibration-1.json").read_text("utf-8"))
    result = json.loads(json.dumps(fit.to_json(), allow_nan=False))
    assert sample.keys() <= result.keys()
    for one in (sample, result):
        central = one["ageing"] | {"draws": []}
        for keys, life in (central, one["life"]), (one["ageing"], one["life"]["over_draws"]):
            assert life_of(keys) == pytest.approx((life["mean"], life["sd"]), rel=1e-4)


def test_figure(fit, tmp_path):
    save_calibration_figure(fit, tmp_path / "fit.svg")
    picture = (tmp_path / "fit.svg").read_text("utf-8")
    assert all(label in picture for label in ("Test at 105", "TM-21", "Projection at 70"))
    with pytest.raises(InputError, match=r"\.png"):
        save_calibration_figure(fit, tmp_path / "fit.doc")


def test_no_decay_at_one_temperature_says_what_cannot_be_known(tmp_path):
    flat = SyntheticTest(shape=1e-6, temperatures=(55,), units=12, readings=7, duration=6000)
    fit = fitted(tmp_path, flat, celsius=40)
    text = " ".join(fit.warnings)
    assert (fit.celsius, fit.decay_visible) == (55, False)
    for phrase in ("effect of temperature cannot be known", "not at 40", "life cannot be known"):
        assert phrase in text


def test_noise_free_stationary_readings_agree_with_the_exact_fit(tmp_path):
    test = SyntheticTest(
        shape=1e6,
        growth_per_kh=5e-6,
        rate=2000,
        spread=0,
        temperatures=(55,),
        units=60,
        noise=0,
        brightening=0,
    )
    fit = fitted(tmp_path, test)
    (exact,) = fit.to_json()["stationary"]
    assert fit.model.rate == pytest.approx(100 * exact["rate_per_percent"], rel=0.15)
    assert "more than 6 times" in " ".join(fit.warnings)


def test_stationary_fit_matches_scipy():
    steps = np.random.default_rng(0).gamma(3, 0.1, (10, 12))
    hours = 250.0 * np.arange(1, 13)
    fit = fit_stationary(Batch(None, tuple(Unit(hours, row.cumsum() / 100) for row in steps)))
    shape, _, scale = stats.gamma.fit(steps.ravel(), floc=0)
    assert (fit.shape_per_hour, fit.rate_per_percent) == pytest.approx((shape / 250, 1 / scale))


@pytest.mark.parametrize(
    "options",
    [{"celsius": float("nan")}, {"hours_per_day": 25}, {"failure": 30}, {"seed": -1}, {"scale": "x"}],
)
def test_absurd_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        calibrate("unread.csv", **options)


@pytest.mark.slow
def test_lasers_match_the_reference_fit():
    result = calibrate(shared("ageing") / "gaas_laser.csv").to_json()
    (exact,) = result["stationary"]
    found = exact["shape_per_hour"], exact["rate_per_percent"], exact["log_likelihood"]
    assert found == pytest.approx((0.028784, 14.124, 69.635), rel=1e-4)
    assert result["life"]["mean_hours"] == pytest.approx(30 * 14.124 / 0.028784, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["carbon_resistor", "smrd_luminosity"])
def test_public_data_fit_with_no_options(name):
    result = calibrate(shared("ageing") / f"{name}.csv").to_json()
    assert result["diagnostics"]["converged"]
    assert result["estimates"]["activation_energy"]["interval"][0] > 0
    low, high = np.multiply(result["life"]["interval"], 365.25)
    assert low < result["tm21"]["hours"] < high
