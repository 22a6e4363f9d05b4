"""Spans of time and sums of money, as a sentence gives them."""

import math


def span(months: float) -> str:
    if months < 24 and months != 12:
        return "month" if round(months) == 1 else f"{months:.0f} months"
    return "year" if months == 12 else f"{months / 12:.1f}".removesuffix(".0") + " years"


def a_span(months: float) -> str:
    """`span` is for after "every". Elsewhere one month or year needs its article."""
    text = span(months)
    return f"a {text}" if text in ("month", "year") else text


def price(value: float, currency: str = "") -> str:
    """As the user gave it."""
    return f"{value:,.{0 if float(value).is_integer() else 2}f} {currency}".strip()


def money(value: float, currency: str = "", *, figures: int = 2) -> str:
    """An estimate, to two figures, or three if the first is 1. One per cent of light moves it by more.

    A total with electricity deserves three `figures`, since most of it is certain.
    """
    least = 20 if figures == 2 else 10 ** (figures - 1)
    decimals = -math.floor(math.log10(abs(value) / least)) if value else 0
    rounded = round(value, decimals)
    return f"{rounded:,.{2 if 0 < abs(rounded) < 10 else 0}f} {currency}".strip()
