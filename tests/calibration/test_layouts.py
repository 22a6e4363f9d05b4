"""Summaries under any name, and temperatures in the headers."""

import statistics

import numpy as np
import pytest

from optled.calibration.readings import read_batches
from optled.errors import InputError
from optled.tables.summary_rows import Match, by_numbers, by_words

HOURS = (1000, 2000, 3000, 4000)
EXACT = 100 - np.cumsum(np.random.default_rng(3).uniform(0.3, 1.2, (8, 4)), axis=1)
LAMPS = EXACT.round(2).tolist()
IDS = [str(number) for number in range(1, 9)]
STATISTICS = {
    "Ø": statistics.fmean,
    "St. deviation": statistics.stdev,
    "标准差": statistics.pstdev,
    "50th percentile": statistics.median,
    "Worst": min,
    "Best of 8": max,
    "Units still lit": len,
    "CoV %": lambda values: 100 * statistics.stdev(values) / statistics.fmean(values),
    "95% half-width": lambda values: 2.365 * statistics.stdev(values) / 8**0.5,
}


def summary(statistic, lamps=EXACT):
    return [round(statistic(list(column)), 2) for column in np.transpose(lamps)]


def text_of(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def by_unit(paths):
    return text_of([["No.", *(f"{at} h" for at in HOURS)], *([name, *path] for name, path in paths)])


def by_time(paths):
    names, values = zip(*paths, strict=True)
    return text_of([["Hours", *names], *zip(HOURS, *values, strict=True)])


def by_reading(paths):
    rows = [[name, *pair] for name, path in paths for pair in zip(HOURS, path, strict=True)]
    return text_of([["unit", "hours", "output"], *rows])


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, **options):
        """By temperature, the sorted last outputs in percent; and the notes."""
        (tmp_path / "test.csv").write_text(text, encoding="utf-8")
        batches, notes = read_batches(tmp_path / "test.csv", columns, **options)
        last = {
            batch.celsius: sorted(round(100 - 100 * float(unit.loss[-1]), 2) for unit in batch.units)
            for batch in batches
        }
        return last, " ".join(notes)

    return read


LAST = sorted(path[-1] for path in LAMPS)


@pytest.mark.parametrize("layout", [by_unit, by_time, by_reading])
@pytest.mark.parametrize("name", STATISTICS)
def test_a_summary_is_told_by_its_numbers(read, layout, name):
    last, notes = read(layout([*zip(IDS, LAMPS, strict=True), (name, summary(STATISTICS[name]))]))
    assert last == {None: LAST} and repr(name) in notes


@pytest.mark.parametrize(
    "ids",
    [
        [f"U{number:02}" for number in range(1, 9)],
        [f"SD{number}" for number in range(1, 9)],
        list("GHJKLMNP"),
        ["1", "2", "3", "4", "5", "6", "7*", "spare"],
        ["red", "green", "blue", "amber", "white", "cyan", "lime", "pink"],
    ],
)
def test_lamps_are_kept_whatever_they_are_called(read, ids):
    paths = [*zip(ids, LAMPS, strict=True), ("Promedio", summary(statistics.fmean)), ("", summary(min))]
    assert read(by_unit(paths))[0] == {None: LAST}


def test_a_numbered_lamp_that_equals_the_mean_or_a_named_one_that_dies_is_kept(read):
    mean = summary(statistics.fmean)
    paths = [*zip(IDS, LAMPS, strict=True), ("9", mean), ("10 (failed)", [99, 80, 40, 9])]
    assert read(by_unit(paths))[0] == {None: sorted([*LAST, mean[-1], 9])}


def aged(rng, lamps, times, decimals):
    losses = np.outer(rng.normal(0.4, 0.06, lamps), np.arange(1, times + 1))
    return (100 - losses + rng.normal(0, 0.05, losses.shape)).round(decimals)


@pytest.mark.parametrize(("lamps", "times", "decimals"), [(10, 6, 0), (10, 6, 1), (10, 3, 2), (5, 6, 1)])
def test_real_lamps_are_hardly_ever_taken_for_summaries(lamps, times, decimals):
    rng, lost = np.random.default_rng(0), 0
    for _ in range(50):
        serials = [f"{number:06X}" for number in rng.integers(16**6, size=lamps)]
        for labels in (serials, [*(f"S{at}" for at in range(1, lamps)), "S4b"]):
            lost += Match.SURELY in by_numbers(labels, aged(rng, lamps, times, decimals))
    assert lost == 0


COARSE = [[100, 99, 99, 98], [99, 99, 98, 98], [100, 100, 99, 99], [99, 98, 98, 97]]


@pytest.mark.parametrize("layout", [by_unit, by_time, by_reading])
def test_a_row_that_could_be_a_lamp_is_kept_with_a_note_unless_its_words_tell(read, layout):
    lamps = list(zip(IDS, COARSE, strict=False))
    last, notes = read(layout([*lamps, ("4b", [99, 98, 97, 96])]))
    assert last == {None: [96, 97, 98, 98, 99]} and "'4b' are kept" in notes
    last, notes = read(layout([*lamps, ("Worst of all", [99, 98, 98, 97])]))
    assert last == {None: [97, 98, 98, 99]} and "'Worst of all' sum up" in notes


@pytest.mark.parametrize(
    ("labels", "is_summary"),
    [
        ("A B C D E N", True),
        ("P1 P2 P3 P4 U0", True),
        ("A1 A2 B1 B2 U0", True),
        ("K L M N", False),
        ("U3 U2 U1 U0", False),
    ],
)
def test_a_summary_word_is_an_id_only_if_it_continues_the_series(labels, is_summary):
    *others, last = by_words(labels.split())
    assert last == is_summary and not any(others)


def test_summaries_may_come_first_and_be_of_losses(read):
    losses = (100 - EXACT).round(2)
    paths = [("Spread", summary(statistics.stdev, losses)), *zip(IDS, losses.tolist(), strict=True)]
    assert read(by_unit(paths), is_loss=True, scale="percent")[0] == {None: LAST}


def test_each_block_has_its_own_summaries(read):
    rows = [["LED", "Ts", *HOURS]]
    for celsius, lamps in ((55, LAMPS[:4]), (85, LAMPS[4:])):
        rows += [[number, celsius, *path] for number, path in enumerate(lamps, 1)]
        rows += [["Media", "", *summary(statistics.fmean, lamps)], ["Peor", "", *summary(min, lamps)]]
    assert read(text_of(rows))[0] == {
        55: sorted(path[-1] for path in LAMPS[:4]),
        85: sorted(path[-1] for path in LAMPS[4:]),
    }


def two_series(header, *more):
    rows = [(1000, 99, 98), (2000, 98, 96), (3000, 97, 94)]
    return "\n".join([header, text_of([*row, *more] for row in rows)])


@pytest.mark.parametrize(
    "header",
    [
        "Hours,55 °C,85 °C",
        "Hours,55C,85C",
        "Hours,55℃,85℃",
        "Hours,131 °F,185 °F",
        "Hours,328.15 K,358.15 K",
        "Time (h),Ts = 55°C,Ts = 85°C",
        "Hours,Lumen maintenance at 55 deg C (%),Lumen maintenance at 85 deg C (%)",
        "Hours,Output (55 °C),Output (85 °C)",
        "Hours,Average 55 °C,Average 85 °C",
        "Hours,55 °C 350 mA,85 °C 350 mA",
        "Hours,55 °C,85 °C\nh,%,%",
        "Hours,Lumen maintenance (%),\n,55 °C,85 °C",
    ],
)
def test_a_column_for_each_temperature(read, header):
    last, notes = read(two_series(header))
    assert last == {55: [97], 85: [94]} and "at 85 °C" in notes


def test_other_columns_beside_the_temperatures_are_noted(read):
    last, notes = read(two_series("Hours,55 °C,85 °C,Vf at 55 °C,Remark", 2.9, "ok"))
    assert last == {55: [97], 85: [94]} and "'Vf at 55 °C' are not" in notes and "'Remark' is not" in notes


@pytest.mark.parametrize(
    "header",
    [
        "Hours,55 °C #1,55 °C #2,85 °C #1",
        "Hours,55 °C,,85 °C\n,LED 1,LED 2,LED 1",
        "Hours,55 °C,,85 °C\n,1,2,1",
    ],
)
def test_several_lamps_at_a_temperature(read, header):
    assert read(two_series(header, 90))[0] == {55: [94, 97], 85: [90]}


def test_units_in_rows_and_temperatures_in_columns(read):
    rows = [
        [unit, 1000 * k, f"{100 - unit * k}%", f"{100 - 3 * unit * k}%"] for unit in (1, 2) for k in (1, 2, 3)
    ]
    assert read(text_of([["unit", "hours", "55 °C", "85 °C"], *rows]))[0] == {55: [94, 97], 85: [82, 91]}


def test_an_id_is_no_temperature(read):
    assert read(two_series("Hours,10B,10C"))[0] == {None: [94, 97]}


def test_times_below_a_header_that_spans_them(read):
    text = "No.,Lumen maintenance (%),,\n,1000 h,2000 h,3000 h\n1,99,98,97\n2,98,96,94"
    assert read(text)[0] == {None: [94, 97]}


@pytest.mark.parametrize(
    ("header", "complaint"),
    [("Hours,55,85", "temperatures or the ids"), ("Hours,55 °C 350 mA,55 °C 700 mA", "different currents")],
)
def test_headers_that_would_pool_conditions_are_refused(read, header, complaint):
    with pytest.raises(InputError, match=complaint):
        read(two_series(header))


def test_one_current_can_be_chosen(read):
    text = two_series("Hours,55 °C 350 mA,55 °C 700 mA")
    assert read(text, ["ignore=55 °C 700 mA"])[0] == {55: [97]}


def test_a_limit_that_never_changes_is_no_lamp():
    limit = [70.0] * len(LAMPS[0])
    assert by_numbers([*IDS, "Spec"], np.array([*LAMPS, limit])) == [Match.NO] * len(IDS) + [Match.SURELY]
