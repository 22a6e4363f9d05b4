"""Amounts of money, with any currency's sign, code or name in the cells or the header."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.headers import known_unit
from optled.tables.table import Cell, Column

_AMOUNT = re.compile(r"(\D*?)([.,]?\d(?:[\d.,'\u2019 ]*\d)?)(?:[.,] ?[-\u2013\u2014]+)?(\D*)")
_PER_PIECE = re.compile(
    r"(?:/|\bper |\bpro |\bje )\s*(?:pc|piece|unit|st|stk|stück|u)\b\.?|\b(?:each|ea)\b\.?", re.I
)
# Read as a currency, these would put a price out by a factor.
_MULTIPLE = re.compile(
    r"k[A-Z]{3}|[kKMT](?:EUR|USD|GBP|CHF|[€$£¥])|[kKmMp¢万千]"
    r"|(?i:tsd|mio|thousands?|cents?|cts?|pence|millions?|lakhs?)"
)
_SAME = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "FR": "CHF"}
_TAX = {"VAT", "TVA", "TTC", "GST", "NET", "TAX", "PER"}
# What settles 1,200 where the file does not. No currency format shows three decimals, and bare numbers with
# three are hardly prices below 10.
_WITH_CURRENCY = (1000, np.inf)
_BARE = (10, np.inf)


def is_currency(text: str) -> bool:
    """Whether it is a currency's sign or has the form of a code, such as €, HK$ or SEK."""
    has_sign = any(unicodedata.category(letter) == "Sc" for letter in text)
    is_code = bool(re.fullmatch("[A-Z]{3}", text)) and text not in _TAX
    return has_sign or is_code or text.upper() in _SAME


def amounts(column: Column) -> tuple[Floats, str]:
    """The amounts, with NaN for blanks, and their currency as typed, or ""."""
    _check_scale(column)
    cells = list[Cell]()
    currencies = dict[str, str]()
    for row in range(len(column.cells)):
        cell, currency = _without_currency(column, row)
        cells.append(cell)
        if currency:
            currencies.setdefault(_code(currency), currency)
    within = _WITH_CURRENCY if currencies else _BARE
    values = replace(column, cells=tuple(cells)).measure({"": 1}, "", blanks=True, within=within)
    if (negative := values < 0).any():
        raise column.bad(int(negative.argmax()), "is negative. Give a price of 0 or more.")
    if len(found := list(currencies.values())) > 1:
        raise InputError(
            f"{column.table.path}: the column {column.header!r} has prices in {found[0]} and in {found[1]}. "
            "Give them all in the currency of the case."
        )
    return values, next(iter(found), "") or _header_currency(column)


def _check_scale(column: Column) -> None:
    """Refuse a header such as `price (k€)` or `price (per 10)`."""
    if re.search(r"(?i)(?:(?<!\d)/|\b(?:per|pro|je))\s*(?!1\b)\d{1,3}\b", column.header):
        raise InputError(f"{column.table.path}: the column {column.header!r} must give the price of one.")
    if any(map(_MULTIPLE.fullmatch, _tokens(column.header))) or "000" in column.header:
        raise InputError(
            f"{column.table.path}: the column {column.header!r} is not in whole units of money. Write the "
            "prices in full."
        )


def _tokens(text: str) -> list[str]:
    return re.findall(r"[^\s()\[\]/_,.:*]+", unicodedata.normalize("NFKC", text))


def _code(currency: str) -> str:
    return _SAME.get(currency.upper(), currency.upper())


def _header_currency(column: Column) -> str:
    return next(filter(is_currency, _tokens(column.header)), "")


def _without_currency(column: Column, row: int) -> tuple[Cell, str]:
    """Any one word beside the number is its currency, unless it is a unit or a multiple."""
    cell = column.cells[row]
    if not isinstance(cell, str):
        return cell, ""
    text = _PER_PIECE.sub("", unicodedata.normalize("NFKC", cell)).strip().removeprefix("'")
    if (match := _AMOUNT.fullmatch(text)) is None:
        sign = text.strip("- ")
        # A spreadsheet's accounting format shows 0 as a dash beside the sign.
        return (0.0, sign) if "-" in text and len(sign) < 4 and is_currency(sign) else (cell, "")
    before, digits, after = match.groups()
    if before[-1:].isalpha() and digits[0] == ".":  # as in Fr.149
        digits = digits[1:]
    minus = "-" if re.search("[-\u2212(]", before) else ""
    said = _tokens(re.sub("[-+\u2212]", " ", f"{before} {after}"))
    is_word = len(said) == 1 and said[0].isalpha() and (said[0] == "Ft" or not known_unit(said[0]))
    if any(map(_MULTIPLE.fullmatch, said)) or not (is_word or all(map(is_currency, said))):
        raise column.bad(row, "is not a plain price. Write it in full, as in 1200 or €1200.")
    return minus + digits, said[-1] if said else ""
