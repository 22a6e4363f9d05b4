"""Yes and no in a column."""

from optled.tables.retyped import folded
from optled.tables.table import Column

# A spreadsheet saves its true and false in its own language.
_YES = (
    "yes",
    "y",
    "true",
    "1",
    "x",
    "ja",
    "j",
    "wahr",
    "waar",
    "oui",
    "vrai",
    "si",
    "sí",
    "sì",
    "verdadero",
    "vero",
)
_NO = ("no", "n", "false", "0", "nein", "nee", "nej", "falsch", "onwaar", "non", "faux", "falso")


def flags(column: Column) -> list[bool | None]:
    """None for an empty cell."""
    meanings = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False) | {"": None}
    texts = list(map(folded, column.text(blanks=True)))
    for row, text in enumerate(texts):
        if text not in meanings:
            raise column.bad(row, "is neither yes nor no. Write one of them.")
    return [meanings[text] for text in texts]
