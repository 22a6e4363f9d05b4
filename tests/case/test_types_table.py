import pytest

from optled.case.types_table import fill_types
from optled.errors import InputError


def filled(tmp_path, text, name="Opal", **content):
    (tmp_path / "types.csv").write_text(text, encoding="utf-8")
    content |= {"types": "types.csv", "luminaires": [{"name": name}]}
    notes = fill_types(content, tmp_path)
    return content["luminaires"][0], notes


def with_column(tmp_path, header, *cells, **content):
    names = ["Opal", "Spot", "Batten"]
    rows = [f"{name};a.ies;L80 50000 h;{cell}" for name, cell in zip(names, cells, strict=False)]
    return filled(tmp_path, "\n".join([f"type;photometry;rated;{header}", *rows]), **content)


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        ("£86.40", 86.4),
        ("86,40\u00a0zł", 86.4),
        ("CHF 1'310.\u2013", 1310),
        ("Fr.86.40", 86.4),
        ("R$ 2.310,75", 2310.75),
        ("¥128,000", 128_000),
        ("12800円", 12_800),
        ("kr 2 310,-", 2310),
        ("86.40 sek", 86.4),
        ("$86.40 USD", 86.4),
        ("€86 each", 86),
        ("31000 Ft", 31_000),
        ("2,310", 2310),
        ("7.5", 7.5),
        ("0", 0),
        ("$ -", 0),
    ],
)
def test_a_price_may_have_any_currency(tmp_path, cell, price):
    assert with_column(tmp_path, "replacement", cell)[0]["replacement"] == price


@pytest.mark.parametrize(
    "header",
    ["Unit price (£)", "Cost per luminaire", "price_NOK", "Preis in €", "Prix unitaire [EUR]", "PRICE $"],
)
def test_a_price_is_found_by_its_words(tmp_path, header):
    table, notes = with_column(tmp_path, header, "86,4")
    assert table["replacement"] == 86.4
    assert f"{header!r} as replacement" in notes[0]


@pytest.mark.parametrize(
    ("header", "cells", "complaint"),
    [
        ("price", ["€80", "£70"], "prices in € and in £"),
        ("price", ["1.2k"], "not a plain price"),
        ("price", ["1,2 TEUR"], "not a plain price"),
        ("price", ["€40 per metre"], "not a plain price"),
        ("price (k€)", ["1,2"], "in full"),
        ("price (per 10)", ["800"], "the price of one"),
        ("price", ["-€5"], "negative"),
        ("price", ["on request"], "not a number"),
        ("price", ["86,400"], "could mean 86.4 or 86400"),
        ("flux", ["2,8"], "put its unit in the header"),
        ("flux (lm/m)", ["2800"], "must be in lm"),
        ("price;price", ["80;90"], "Head one column, and only one, 'replacement'"),
    ],
)
def test_what_could_be_misread_is_refused_or_if_the_column_is_a_guess_left_out(
    tmp_path, header, cells, complaint
):
    with pytest.raises(InputError, match=complaint):
        with_column(tmp_path, header.replace("price", "replacement"), *cells)
    table, notes = with_column(tmp_path, header.replace("flux", "lumens"), *cells)
    assert not {"flux", "replacement"} & set(table)
    assert notes[-1].startswith("Warning") and complaint in notes[-1]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("General", "x"),
        ("general", "recessed"),
        ("turn", "left"),
        ("merge", "with Spot"),
        ("Turn", "2nd"),
        ("Life", "5 years"),
        ("Lumens", "see sheet"),
        ("Power", "mains"),
    ],
)
def test_a_column_of_the_users_own_does_not_stop_a_table(tmp_path, header, cell):
    table, notes = filled(
        tmp_path, f"type;photometry;rated;flux;{header}\nOpal;a.ies;;;{cell}", costs={"electricity": 0.2}
    )
    assert table.keys() == {"name", "photometry"} and f"The text in {header!r} is not used" in notes[0]


def test_in_a_table_that_an_import_wrote_a_header_may_change_its_case(tmp_path):
    assert with_column(tmp_path, "turn (deg)", "90")[0]["rotation"] == 90
    assert with_column(tmp_path, "Turn;left_out", "90;0")[0]["rotation"] == 90
    with pytest.raises(InputError, match="'nope' is neither yes nor no"):
        with_column(tmp_path, "General;left_out", "nope;0")


def test_a_year_in_a_header_is_no_number_of_pieces(tmp_path):
    assert with_column(tmp_path, "replacement (2025/26)", "80")[0]["replacement"] == 80


def test_a_type_that_no_room_counts_is_not_asked_for_its_photometry(tmp_path):
    with pytest.raises(InputError, match=r"of the type 'Opal'\.$"):
        filled(tmp_path, "type,count,photometry,rated\nOpal,4.0,,\nSign,0.0,,")


def test_only_a_row_that_is_used_needs_a_real_flux(tmp_path):
    assert with_column(tmp_path, "flux", "2800", "0")[0]["flux"] == 2800
    with pytest.raises(InputError, match="'0' gives a luminaire 0 lm"):
        with_column(tmp_path, "flux", "2800", "0", name="Spot")


def test_a_slip_among_answers_is_refused(tmp_path):
    with pytest.raises(InputError, match="'yse' is neither yes nor no"):
        with_column(tmp_path, "general;left_out", "yes;0", "yse;0")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Luminous flux [klm]", "2,8"),
        ("Output (lm)", "2800"),
        ("klm", "2.8"),
        ("Delivered lumens", "2,800"),
        ("Lichtstrom in kilolumen", "2,800"),
        ("flux", "2.8 klm"),
    ],
)
def test_flux_is_in_lumens(tmp_path, header, cell):
    assert with_column(tmp_path, header, cell)[0]["flux"] == pytest.approx(2800)


@pytest.mark.parametrize(("header", "cell"), [("Input power", "31 W"), ("power (kW)", "0,031")])
def test_power_is_in_watts(tmp_path, header, cell):
    assert with_column(tmp_path, header, cell, costs={"electricity": 0.2})[0]["watts"] == pytest.approx(31)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Total price", "860"),
        ("lm/W", "130"),
        ("Emergency lumens", "300"),
        ("Supplier", "Acme"),
        ("Lumens (emergency)", "300"),
        ("Cost (total)", "860"),
    ],
)
def test_a_column_of_something_else_is_left_out_with_a_note(tmp_path, header, cell):
    table, (note, *warnings) = with_column(tmp_path, header, cell)
    assert ["Its header says" in one for one in warnings] == ([True] if "(" in header else [])
    assert not {"flux", "replacement"} & set(table)
    assert f"in {header!r}" in note and "not used" in note


def test_the_table_that_import_writes_needs_no_note(tmp_path):
    text = "type,count,photometry,flux,rated,replacement\nOpal,4,a.ies,,L80 50000 h,80"
    assert filled(tmp_path, text)[1] == []


def test_a_filled_column_serves_where_the_usual_one_is_empty(tmp_path):
    assert with_column(tmp_path, "replacement;Price", ";80")[0]["replacement"] == 80
    table, (note,) = with_column(tmp_path, "replacement;Price", "95;80")
    assert table["replacement"] == 95 and "'Price' are not used" in note
    table, notes = with_column(tmp_path, "replacement;Price", "95;80", ";70", name="Spot")
    assert "replacement" not in table and "'Price' gave no replacement. Copy" in notes[-1]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Rating", "IP20"), ("Flux (lm/m)", "900"), ("Wattage", "2x18W"), ("General", "flat")],
)
def test_beside_a_usual_column_its_namesake_is_the_users_own(tmp_path, header, cell):
    text = f"type;photometry;rated;flux;watts;general;left_out;{header};Type\nOpal;a.ies;;;;yes;0;{cell};LED"
    assert filled(tmp_path, text, costs={"electricity": 0.2})[0].keys() == {"name", "photometry"}


@pytest.mark.parametrize(
    "cell", ["'ies/a b.ies'", "“ies/a b.ies”", "ies\\a b.ies", "file://{}/ies/a%20b.ies"]
)
def test_a_path_may_be_pasted(tmp_path, cell):
    table, _ = filled(tmp_path, f"type;photometry;rated\nOpal;{cell.format(tmp_path)};")
    assert table["photometry"] == str(tmp_path / "ies" / "a b.ies")


@pytest.mark.parametrize(("name", "typed"), [("Süd  Opal", "SÜD OPAL"), ("007", "7"), ("2.10", "2,1")])
def test_a_type_is_found_as_it_was_retyped(tmp_path, name, typed):
    table, notes = filled(tmp_path, f"type;photometry;rated\nSpot;b.ies;\n{typed};a.ies;", name)
    assert table["photometry"].endswith("a.ies")
    assert notes[0] == f"types.csv: took the row {typed!r} for the type {name!r}."


def test_types_that_differ_only_in_case_stay_apart(tmp_path):
    text = "type;photometry;rated\nopal;a.ies;\nOPAL;b.ies;"
    assert filled(tmp_path, text, "OPAL")[0]["photometry"].endswith("b.ies")
    with pytest.raises(InputError, match="both 'opal' and 'OPAL' could be 'Opal'"):
        filled(tmp_path, text)
