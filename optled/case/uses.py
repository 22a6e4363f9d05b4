"""What EN 12464-1 asks for rooms of common uses, and a guess of a room's use from its names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from optled.tables.retyped import folded

OTHER = "other"
LUX_IN = {"": 1, "lx": 1, "fc": 10.764}  # each unit


@dataclass(frozen=True)
class Use:
    illuminance: float
    uniformity: float
    words: str = "(?!)"  # a pattern for what such a room is called


USES = {
    "office": Use(
        500,
        0.6,
        r"\boffice|\bmeeting|conference|boardroom|\bstudy|workroom|b[üu]e?ro|besprechung|konferenz|bureau|"
        r"r[ée]union|kantoor|vergader|oficina|ufficio|kontor|事務|会議|会议|办公",
    ),
    "classroom": Use(
        500, 0.6, r"\bclass|lecture|seminar|teaching|klasse|unterricht|h[öo]rsaal|\bklas|\baula\b|教室"
    ),
    "reception": Use(300, 0.6, r"re[cz]e[pc][tc]i|\blobby|\bfoyer|empfang|accueil|受付|前台"),
    "toilet": Use(
        200,
        0.4,
        r"toilet|\bw\.?c\b|water closet|restroom|washroom|bathroom|\bbath\b|lavator|shower|"
        r"cloakroom|changing|\bbad\b|badezimmer|badkamer|dusche|umkleide|sanit[äa]i?r|\bbains?\b|"
        r"\baseo|\bbaño|bagno|トイレ|便所|卫生间|洗手间",
    ),
    "archive": Use(200, 0.4, r"archi[ev]|書庫|档案"),
    "corridor": Use(
        100,
        0.4,
        r"corridor|hallway|passage|circula[tc]i|\blanding|flur|\bgang\b|korridor|diele|couloir|d[ée]gagement|"
        r"pasillo|corridoio|廊下|走廊",
    ),
    "stair": Use(100, 0.4, r"\bstair|treppe|escali?er|\btrap\b|trappe|\bscal[ae]\b|階段|楼梯"),
    "store": Use(
        100,
        0.4,
        r"(?<!retail )(?<!book )\bstor(?:e|es|age|eroom)\b|\bstock ?room|stockage|(?<!water )closet|cupboard|"
        r"lager(?:raum)?\b|abstell|rangement|r[ée]serve\b|berging|almac[ée]n|magazzino|倉庫|仓库|储藏",
    ),
    OTHER: Use(500, 0.6),
}
# What follows one of these says where a room is, and not what it is.
_WHERE = re.compile(
    r"(?<=\S) \(?(?:to|by|near|beside|behind|over|above|under|outside|zu[mr]?|vor|neben|vers)\b(?!-)"
)
# What follows one of these counts only if nothing before it is known.
_ASIDE = re.compile(r"\b(?:for|des|du)\b|\(")
_AND = re.compile(r"[/&+]|\b(?:and|und|et)\b")
_HAS = "(?:with|mit|avec)"
# What follows one of these adds to what a room is, and only a known use counts there.
_WITH = re.compile(rf",|\b{_HAS}\b")
_WORD = re.compile(r"\b(?!rooms?\b)(?:[^\W\d_]{3,}|wc\b)")


def use_called(text: str) -> str | None:
    """The use that a cell names outright, perhaps in the plural or by another of its words."""
    word = text.strip().casefold().removesuffix("s")
    return next((name for name, use in USES.items() if word == name or re.fullmatch(use.words, word)), None)


def plain(name: str) -> str:
    """With WC_1 and WC1 as two words."""
    return re.sub(r"_|(?<=[a-z])(?=\d)", " ", folded(name))


def without_place(name: str) -> str:
    """A "Stair to roof" is a stair, and a "Lab next to WC" is no toilet."""
    return _WHERE.split(name)[0]


def without_additions(name: str) -> str:
    """A "Bedroom with balcony" is a bedroom."""
    return re.split(f" {_HAS} ", name)[0]


def head_of(name: str) -> str:
    """The part that says what a space is."""
    return _ASIDE.split(without_place(name))[0].partition(" - ")[0]


def use_named_in(names: Iterable[str]) -> str:
    """That of the first name that has one."""
    for name in names:
        text = without_place(plain(name))
        for part in (_ASIDE.split(text)[0], text):
            if uses := _uses(part):
                return max(uses, key=lambda use: USES[use].illuminance)
    return OTHER


def _uses(text: str) -> list[str]:
    """A room of two uses must serve both, even if only one is known."""
    main, *additions = map(_AND.split, _WITH.split(text))
    known = [use for parts in (main, *additions) for part in parts if (use := _last_use(part))]
    is_unknown = not any(map(_last_use, main)) and any(map(_WORD.search, main))
    is_partly_unknown = any(_joins_an_unknown_use(*pair) for pair in pairwise(main))
    return [*known, OTHER] if known and (is_unknown or is_partly_unknown) else known


def _joins_an_unknown_use(left: str, right: str) -> bool:
    """The words next to the join are of one kind: uses in "Store / Lab", but not in "WC Ladies / Gents"."""
    beside = [*_WORD.findall(left)[-1:], *_WORD.findall(right)[:1]]
    return len(beside) == 2 and any(map(_last_use, beside)) and not all(map(_last_use, (left, right)))


def _last_use(text: str) -> str | None:
    """An "Office corridor" is a corridor, as is a "Büroflur"."""
    head, _, rest = text.partition(" de ")  # French and Spanish put the head first
    ends = [(found.end(), name) for name, use in USES.items() for found in re.finditer(use.words, head)]
    return max(ends)[1] if ends else _last_use(rest) if rest else None
