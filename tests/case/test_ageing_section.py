import shutil
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from optled.calibration import fit as calibration
from optled.calibration.synthetic import SyntheticTest
from optled.case.ageing_section import AgeingSection, resolve_ageing
from optled.errors import InputError
from optled.tables.writer import write_table

OFFICE = {"shape": 14.933, "growth_per_kh": 0.091502, "rate": 967.05, "spread": 0.05417}


def resolve(folder=Path(), hours_per_day=12, **keys):
    return resolve_ageing(AgeingSection(**keys), folder=folder, hours_per_day=hours_per_day)


def test_published_lives():
    assert resolve(**OFFICE).model.life == pytest.approx((90.4, 5.18), rel=1e-3)
    assert resolve(**OFFICE, hours_per_day=24).model.life[0] == pytest.approx(45.2, rel=1e-3)
    assert resolve(**OFFICE, variance_factor=150).model.life == pytest.approx((91.07, 20.41), rel=0.01)


def test_draws_are_converted_like_the_central_values():
    model = resolve(**OFFICE, draws=[list(OFFICE.values())], variance_factor=4).model
    assert model.draws == ((model.shape, model.growth, model.rate, model.spread),)


def test_the_stored_section_gives_the_same_model():
    first = resolve(rated="L80B10 50000 h", variance_factor=3, failure=0.2, rates="known")
    stored = first.section.model_dump(mode="json")
    assert (stored["rated"], stored["rates"]) == (None, "known")
    assert resolve(**stored).model == first.model


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "Give one of"),
        ({**OFFICE, "rated": "L70 50000 h"}, "cannot go together"),
        ({"shape": 1}, "also needs growth_per_kh and rate"),
        ({**OFFICE, "celsius": 45}, "only to data"),
        ({**OFFICE, "rate": float("nan")}, "rate"),
        ({**OFFICE, "spread": -1}, "spread"),
        ({**OFFICE, "failure": 30}, "failure"),
        ({**OFFICE, "growth_per_kh": 91.5}, "give a life of"),
        ({**OFFICE, "draws": [[1, 2, 3]]}, "draws"),
        ({"rated": "long"}, "L80B10 50000 h"),
        ({"data": "a.csv", "output_column": "a", "loss_column": "b"}, "cannot go together"),
    ],
)
def test_bad_sections_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        AgeingSection(**keys)


def test_data_is_fitted_repeatably_and_cached_by_content(tmp_path, monkeypatch):
    monkeypatch.setenv("OPTLED_CACHE", str(tmp_path / "cache"))
    test = SyntheticTest(temperatures=(55,), duration=20_000, readings=7)
    write_table(tmp_path / "a.csv", test.run(np.random.default_rng(0)))
    first = resolve(tmp_path, data="a.csv")
    assert first.model.life[0] == pytest.approx(test.truth().life[0], rel=0.15)
    assert resolve(**first.section.model_dump()).model == first.model

    (entry,) = (tmp_path / "cache").rglob("*.json")
    entry.write_text("{ torn")
    assert resolve(tmp_path, data="a.csv") == first

    def refit(*args, **options):
        raise LookupError("not cached")

    monkeypatch.setattr(calibration, "calibrate", refit)
    shutil.copy(tmp_path / "a.csv", tmp_path / "b.csv")
    assert resolve(tmp_path, data="b.csv").model == first.model
    with pytest.raises(LookupError):
        resolve(tmp_path, data="a.csv", failure=0.2)
    write_table(tmp_path / "a.csv", test.run(np.random.default_rng(1)))
    with pytest.raises(LookupError):
        resolve(tmp_path, data="a.csv")
    with pytest.raises(InputError, match="Cannot read"):
        resolve(tmp_path, data="absent.csv")


def test_a_rated_driver_sets_driver_hours_unless_that_is_given():
    rated = "L80B50 100000 h, driver 50000 h / 10%"
    assert resolve(rated=rated).section.driver_hours == 50_000
    assert resolve(rated=rated, driver_hours=80_000).section.driver_hours == 80_000
