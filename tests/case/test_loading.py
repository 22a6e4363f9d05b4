import codecs

import pytest

import optled
from optled import InputError, load_case
from optled.case.built_in import NAMES
from optled.case.overrides import parse_settings
from tests.cases import CASE


@pytest.mark.parametrize("name", NAMES)
def test_built_in_cases_load_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(load_case(name).fleet.luminaires) == {
        "meeting-room": 6,
        "classroom": 12,
        "small-school": 12,
    }.get(name, 76)


def test_the_published_grid_is_the_papers():
    search = load_case("office-published").tables.search
    thresholds = (
        [a / 1000 for a in range(1, 11)] + [a / 100 for a in range(2, 31)] + [a / 20 for a in range(7, 20)]
    )
    assert list(search.threshold) == thresholds
    assert (len(search.first) * len(search.interval), len(search.zones) * len(search.threshold)) == (
        1156,
        988,
    )


@pytest.mark.parametrize("name", NAMES[:3])
def test_the_offices_need_no_radiance(name, monkeypatch):
    monkeypatch.setattr("subprocess.Popen", None)
    assert optled.build_model(name).lux_new.mean() == pytest.approx(629, rel=0.01)


@pytest.mark.parametrize(
    ("name", "interval", "cost"), [("office", 75, 532.0), ("office-enlarged", 51, 1395.42)]
)
def test_block_replacement_is_the_papers(name, interval, cost):
    block = optled.block_replacement(name)
    assert (block.interval, block.cost) == (interval, pytest.approx(cost, rel=0.002))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: text.replace(" = ", "\xa0=\xa0").encode(),
    ],
)
def test_a_case_reads_alike_however_it_was_saved(case_file, save):
    clean = load_case(case_file).to_json()
    case_file.write_bytes(save(CASE.replace("Small room", "Büro")))
    assert load_case(case_file).to_json() == clean | {"name": "Büro"}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("costs.budgte=1", "costs.budgte is an unknown key. Did you mean budget"),
        ("serach.alpha=0.1", "Did you mean search"),
        ("costs.horizon=5", r"belongs under \[operation\]"),
        ("costs.budget=-1", "budget"),
        ("costs.visit=-1", "costs.visit must be greater than or equal to 0, not -1"),
        ("meter.noise=nan", "meter.noise must be a finite number"),
        ("meter.noise=true", "meter.noise: true or false"),
        ("meter=3", "meter must be a table"),
        ("operation.horizon=100000", "operation.horizon must be less than or equal to 2400"),
        ("search.threshold=[0.1, 1.5]", r"search.threshold\[2\] must be less than 1"),
        ("search.first={from=1, to=1e9}", "past the limit"),
        ("search.first={from=9, to=1}", "from at most to"),
        ("search.first=[]", "search.first: give from 1"),
        ("search.stages=[32, 8]", "more replications"),
        ("search.race_by=['zone']", "'zones'"),
        ("ageing.rates=guessed", "'learned' or 'known'"),
        ("format=2", "Upgrade optled"),
        ("name.x=1", "Cannot set name.x"),
        ("costs.budget", "incomplete"),
    ],
)
def test_a_bad_value_is_named(case_file, setting, message):
    with pytest.raises(InputError, match=message):
        load_case(case_file, parse_settings([setting]))


def test_broken_toml_is_refused_with_its_line(case_file):
    case_file.write_text("name = 'x'\nfailure = 0,3\n")
    with pytest.raises(InputError, match=r"small\.toml is not valid TOML.*line 2"):
        load_case(case_file)


def test_a_type_has_its_own_ageing_and_price_and_shares_the_rest():
    own = {
        "luminaires.2.ageing": {"rated": "L70B50 50000 h"},
        "luminaires.2.replacement": 3,
        "ageing.failure": 0.2,
    }
    case = load_case("office-published", own)
    (b7, many), (d13, few) = case.fleet.kinds.items()
    assert (many, few, b7.replacement, d13.replacement) == (46, 30, 1, 3)
    assert d13.ageing.life[0] > b7.ageing.life[0]
    assert (d13.ageing.failure, case.learned) == (0.2, False)
    assert case.assumptions


def test_init_writes_a_case_that_loads_and_never_overwrites(tmp_path):
    path = optled.init_case(tmp_path / "new" / "room.toml")
    assert len(load_case(path).fleet.luminaires) == 6
    with pytest.raises(InputError, match="already exists"):
        optled.init_case(path)
