"""A user's words in a figure. A browser finds a font for any script, but Matplotlib has only its own."""

import unicodedata

from matplotlib.font_manager import FontProperties, findfont, get_font


def legible(text: str, otherwise: str) -> str:
    """`text`, unless a figure would show it as boxes or backwards."""
    letters = get_font(findfont(FontProperties())).get_charmap()
    is_drawn = all(ord(one) in letters and unicodedata.bidirectional(one) not in ("R", "AL") for one in text)
    return text if is_drawn else otherwise


def in_currency(label: str, currency: str) -> str:
    """The page's tables name the currency in any case."""
    return legible(f"{label} ({currency})", label) if currency else label
