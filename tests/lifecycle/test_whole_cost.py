"""Electricity, purchase, brighter replacements, timers and the maintenance factor, against closed forms."""

import json

import numpy as np
import pytest
from pytest import approx

import optled
from optled import Action, Calendar, InputError, RuleOfThumb, Upkeep
from optled.case.built_in import FOLDER
from optled.core.workers import Threads
from optled.planning.design import design_problem
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import CALL_OUT, ENTRY, HORIZON, in_years, loss_at, output_at, worth_today
from tests.lifecycle.offers import plan_among

MONTHS = np.arange(1, HORIZON + 1)
AGES = (MONTHS - 1) % 22 + 1
PRICED = {"costs.electricity": 0.4, "observation.watts": [20, 30]}
KWH = 50 * by_hand.KILOHOURS_A_MONTH  # of both luminaires in a month
BRIGHTER = PRICED | {"operation.brighter": 1.3}
# 12,000 hours are 32.85 months.
RATED = {"ageing": {"rated": "L80B50 12000 h", "sudden_per_kh": 0, "driver_hours": np.inf}}


def office(settings=None):
    return by_hand.office(PRICED | (settings or {}))


def building_of(case):
    return design_problem(case, Threads(1)).building


def light_of(case, policy):
    return optled.simulate(case, policy, replications=1).trace(0).query("luminaire == 0").light.to_numpy()


def test_electricity_is_an_annuity_and_the_total_adds_it_to_purchase_and_upkeep():
    cost = optled.evaluate(office(), renew=22)
    monthly_rate = 1.1 ** (1 / 12) - 1
    annuity = (1 - (1 + monthly_rate) ** -HORIZON) / monthly_rate
    assert cost.electricity == approx(0.4 * KWH * annuity)
    assert (cost.kwh, cost.purchase) == approx((KWH * HORIZON, 360))
    assert cost.mean == approx(by_hand.Life(Calendar(22)).cost)
    assert cost.total == approx(360 + cost.mean + 0.4 * KWH * annuity)
    assert f"the total is {cost.total:,.0f}" in " ".join(cost.in_words())


def test_without_a_price_the_watts_change_nothing():
    unpriced = optled.evaluate(office({"costs.electricity": None}), renew=22).to_json()
    assert unpriced == optled.evaluate(by_hand.office(), renew=22).to_json()
    assert not unpriced.keys() & {"electricity", "purchase", "total", "kwh"}


def test_free_electricity_still_counts_the_kwh_and_the_purchase():
    cost = optled.evaluate(office({"costs.electricity": 0}), renew=22)
    assert (cost.electricity, cost.kwh, cost.total) == approx((0, KWH * HORIZON, 360 + cost.mean))


def test_a_brighter_renewal_gives_more_light_and_costs_more_to_buy_and_to_run():
    case = office(BRIGHTER | {"operation.flux": 1.1})
    flux = 1.1 * np.where(MONTHS > 22, 1.3, 1)
    runs = optled.simulate(case, Calendar(22, flux=1.3), replications=2)
    renewal = CALL_OUT + ENTRY + 360 * (1 + 0.3 * (1.1 * 1.3 - 1))
    assert runs.mean == approx(renewal * (worth_today(22) + worth_today(44)))
    assert runs.table.purchase[0] == approx(360 * 1.03)
    assert runs.table.electricity[0] == approx(0.4 * KWH * flux @ worth_today(MONTHS))
    assert runs.by_year.kwh.to_numpy() == approx(in_years(KWH * flux))
    assert light_of(case, Calendar(22, flux=1.3)) == approx(500 * flux * output_at(AGES, AGES), rel=1e-3)


def test_a_dark_luminaire_is_replaced_with_the_policys_flux():
    case = office(BRIGHTER | {"ageing.sudden_per_kh": 0.05})
    runs = optled.simulate(case, Calendar(flux=1.3), replications=20_000)
    still_first = np.exp(-0.05 * by_hand.KILOHOURS_A_MONTH * MONTHS)
    assert runs.table.kwh.mean() == approx(
        KWH * (1.3 - 0.3 * still_first).sum(), abs=4 * runs.table.kwh.sem()
    )


def test_a_policy_cannot_fit_more_than_the_case_allows():
    with pytest.raises(InputError, match="brighter allows a replacement from 1 to 1 times"):
        optled.simulate(office(), Calendar(22, flux=1.3))
    with pytest.raises(InputError, match="In month 1 your controller's flux is 2"):
        optled.simulate(office(BRIGHTER), lambda view: Action(flux=2))


@pytest.mark.parametrize(
    ("brighter", "sizes"),
    [
        (1, [1]),
        (1.1, [1, 1.1]),
        ([1.3], [1, 1.3]),
        (1.3, [1, 1.15, 1.3]),
        (2.5, [1, 1.5, 2, 2.5]),
        ([1.4, 1.22], [1, 1.22, 1.4]),
    ],
)
def test_replacements_come_in_a_few_sizes(brighter, sizes):
    assert list(building_of(office({"operation.brighter": brighter})).sizes) == sizes


@pytest.mark.parametrize(("price", "flux"), [(0, 1.15), (100, 1)])
def test_the_controller_fits_brighter_ones_only_where_electricity_is_cheap(price, flux):
    """One of 115% holds the room for the year, as two like for like do, and one of 130% is more than that."""
    case = office(BRIGHTER | {"costs.electricity": price, "costs.cleaning": 1e4})
    trace = optled.simulate(case, Upkeep(points=0, caution=0, cover=12), replications=1).trace(0)
    first = trace[trace.replaced].iloc[0]
    assert trace.query(f"month == {first.month + 1} and luminaire == {first.luminaire}").flux.item() == flux


def test_a_rule_of_thumb_counts_on_the_flux_that_it_fits():
    """At 355 lx, one like for like would give 428 lx, and one of 130% gives 503."""
    for flux, replaced in ((1, 2), (1.3, 1)):
        policy = RuleOfThumb(interval=24, trigger=1.15, clean=None, points=2, flux=flux)
        trace = optled.simulate(office(BRIGHTER), policy, replications=1).trace(0)
        assert trace.query("month == 24").replaced.sum() == replaced


def test_an_own_controller_and_the_environment_choose_the_flux_as_a_calendar_does():
    case = office(BRIGHTER)
    expected = optled.simulate(case, Calendar(22, flux=1.3), replications=1).table

    def renew(view):
        assert view.flux[0] == (1.3 if view.month > 22 else 1) and view.kwh.sum() == approx(KWH)
        return Action(replace=view.month % 22 == 0, flux=view.sizes[-1])

    assert optled.simulate(case, renew, replications=1).table.total[0] == approx(expected.total[0])
    env = optled.make_env(case)
    env.reset(seed=0)
    actions = ({"replace": [int(month in (22, 44))] * 2, "size": 2} for month in range(HORIZON))
    assert -sum(env.step(action)[1] for action in actions) == approx(expected.total[0] - 360)


@pytest.mark.parametrize(
    "rated", ["L100 12000 h", "L80B50 12000 h CLO", "Constant light output, 12,000 h", "L100B50 12k h (CLO)"]
)
def test_a_timer_cancels_the_rated_curve_until_the_rated_hours_and_the_power_rises(rated):
    case = office(RATED | {"ageing.rated": rated, "dirt.rate": 0})
    loss = 0.2 * MONTHS * by_hand.KILOHOURS_A_MONTH / 12
    drive = 1 / (1 - np.minimum(loss, 0.2))
    runs = optled.simulate(case, Calendar(), replications=40)
    assert runs.by_year.kwh.to_numpy() == approx(in_years(KWH * drive), rel=2e-3)
    traces = [runs.trace(run).query("luminaire == 0") for run in range(40)]
    assert np.mean([one.light for one in traces], axis=0) == approx(500 * drive * (1 - loss), rel=0.02)
    assert traces[0].light_estimate.to_numpy() == approx(500 * drive * (1 - loss), rel=5e-3)
    assert traces[0].estimate.to_numpy() == approx(loss, abs=3e-3)


def test_a_window_row_ages_and_draws_by_its_own_hours():
    case = office({"observation.hours_per_day": [12, 6]})
    lux = 250 * (output_at(MONTHS, MONTHS) + output_at(MONTHS / 2, MONTHS))
    assert light_of(case, Calendar()) == approx(lux, rel=1e-3)
    assert optled.evaluate(case, renew=99).kwh == approx((20 + 30 / 2) * by_hand.KILOHOURS_A_MONTH * HORIZON)


def test_a_window_row_is_the_same_product_so_it_shares_its_real_life():
    case = office({"observation.hours_per_day": [12, 6], "doubt.life": 0.3})
    runs = optled.simulate(case, Calendar(), replications=3)
    losses = [runs.trace(run).set_index(["luminaire", "month"]).loss for run in range(3)]
    full, half = np.transpose([(loss[0, 10], loss[1, 20]) for loss in losses])
    assert half == approx(full, rel=2e-3)
    assert np.ptp(full) > 0.05 * loss_at(10)


def lit_room(folder, watts, /, **table):
    text = (FOLDER / "office-b7.ies").read_text()
    (folder / "panel.ies").write_text(text.replace("\n1 1 0\n", f"\n1 1 {watts}\n"))
    luminaires = [{"photometry": str(folder / "panel.ies"), "grid": [2, 1]} | table]
    tables = by_hand.certain_tables() | {"room": {"size": [4, 3, 3]}, "luminaires": luminaires}
    return optled.load_case(tables, {"costs.electricity": 0.3})


@pytest.mark.parametrize(
    ("table", "watts"), [({}, 38), ({"flux": 1900}, 19), ({"flux": 1900, "watts": 25}, 25)]
)
def test_the_watts_are_the_files_in_proportion_to_the_flux_unless_given(tmp_path, table, watts):
    assert lit_room(tmp_path, 38, **table).watts == approx([watts] * 2, rel=2e-3)


@pytest.mark.parametrize("watts", [0, 1, -1])
def test_watts_that_no_file_gives_are_asked_for(tmp_path, watts):
    with pytest.raises(InputError, match=r"panel.ies gives none.*table 1, as in watts = 24"):
        lit_room(tmp_path, watts)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"observation.watts": None}, r"Add it to \[observation\]"),
        ({"observation.watts": [1, 2, 3]}, "lists 3 values, but the model has 2"),
        ({"operation.brighter": 0.9}, "brighter"),
        ({"costs.electricity": -1}, "electricity"),
        ({"operation.flux": 115}, "flux"),
    ],
)
def test_bad_figures_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        office(settings)


def factor_of(folder, settings):
    plan = plan_among(office(RATED | {"dirt.walls": 0.1} | settings), folder)
    return plan.to_json()["rooms"][0]["maintenance_factor"]


def test_the_maintenance_factor_is_four_terms_in_the_dimmest_month_whatever_is_required(tmp_path):
    factor = factor_of(tmp_path / "a", {"operation.cleaning_interval": 12})
    terms = {
        "lumen": 1 - 0.2 * 33 / 32.85,
        "survival": 1,
        "luminaire": np.exp(-0.05 * (9 / 12) ** 0.5),
        "room": np.exp(-0.1 * (1 - np.exp(-33 / 60))),
    }
    assert factor.pop("schedule") == {"clean": 12, "renew": 33, "dimmest_month": 33}
    assert factor == approx(terms | {"total": np.prod(list(terms.values()))}, rel=1e-3)
    other = factor_of(tmp_path / "b", {"operation.cleaning_interval": 12, "requirement.illuminance": 200})
    assert other["total"] == factor["total"]
    page = (tmp_path / "a" / "plan" / "report.html").read_text()
    assert by_hand.table_under("Maintenance factor", page) == [
        ["Office", "0.73", "0.80", "1.00", "0.96", "0.96", "Clean every year; renew after 2.8 years", "0.80"]
    ]


@pytest.mark.parametrize(
    ("rated", "lumen"), [("L90B50 12000 h", 0.9), ("L100 12000 h", 1), ("L80 1000000 h", 0.996)]
)
def test_a_better_product_has_a_higher_factor(tmp_path, rated, lumen):
    assert factor_of(tmp_path, {"ageing.rated": rated})["lumen"] == approx(lumen, abs=2e-3)


def test_the_plan_is_chosen_by_upkeep_plus_electricity_and_its_report_shows_both(tmp_path):
    """The brighter calendar needs one renewal fewer, which pays only while electricity is cheap."""
    offers = {"calendar": Calendar(21), "staggered": optled.Staggered(first=21, interval=40, share=1, flux=2)}
    settings = {"operation.brighter": 2}
    assert plan_among(office(settings), tmp_path / "a", **offers).policy == offers["staggered"]
    plan = plan_among(office(settings | {"costs.electricity": 2}), tmp_path / "b", **offers)
    assert plan.policy == offers["calendar"]
    content = json.loads((plan.folder / "plan.json").read_text())
    assert optled.Plan.load(plan.folder).to_json() == content
    life = by_hand.Life(Calendar(21))
    electricity = 2 * KWH * worth_today(MONTHS).sum()
    rows = by_hand.table_under("The whole cost", (plan.folder / "report.html").read_text())
    figures = np.array([[float(cell.replace(",", "")) for cell in row[1:]] for row in rows])
    upkeep = in_years(sum(life.bills.values())[0])
    assert figures[0] == approx([360, 24 * KWH, 0, 360 + 24 * KWH, 12 * KWH], rel=5e-3)
    assert figures[:5, 2] == approx(upkeep, rel=5e-3)
    total = 360 + electricity + life.cost
    assert figures[5] == approx([360, electricity, life.cost, total, HORIZON * KWH], rel=5e-3)
    assert f"the whole cost is {round(total, -1):,.0f} EUR" in " ".join(plan.in_words())
    rival = content["alternatives"]["staggered"]["total"]
    assert content["best_rival"] == {"family": "staggered", "saving": approx(rival - total)}


@pytest.mark.parametrize(
    "words", [", non-CLO", " without CLO", " (CLO optional)", ", no constant light output"]
)
def test_a_timer_that_is_denied_or_only_offered_is_not_counted_on(words):
    case = office(RATED | {"ageing.rated": f"L80B50 12000 h{words}"})
    assert optled.evaluate(case, renew=99).kwh == approx(KWH * HORIZON)
    assert "The luminaire is taken to have no constant light output." in case.assumptions


def test_watts_from_a_file_are_stated_and_doubted_if_they_make_a_poor_luminaire(tmp_path):
    assert (
        "panel.ies draws 19 W for 1,900 lm, or 100 lm/W, by its file."
        in lit_room(tmp_path, 38, flux=1900).assumptions
    )
    (warning,) = lit_room(tmp_path, 137, flux=4400).remarks
    assert "159 W for 4,400 lm, or 28 lm/W" in warning
    assert "by the case" in lit_room(tmp_path, 38, watts=0.029).remarks[0]
