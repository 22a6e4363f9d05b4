"""What a space's name says that it is, if that is no room."""

import re
from dataclasses import dataclass

from optled.case.uses import OTHER, head_of, plain, use_named_in, without_additions, without_place

OUTDOORS, VOID, FLOOR_AREA = "outdoors", "a void", "a floor area"
# The last word of a name says what it is, so a "Garden room" is indoors. A number or a place may follow.
_PLACES = (
    "north|south|east|west|left|right|front|rear|ground|floor|level|area|apt|apartment|flat|unit|"
    "nord|süd|ost|links|rechts|eg|og|dg|whg"
)
_END = rf"(?:\W+(?:\w|{_PLACES}))*\W*(?:$|[\d(])"
_LAST_WORDS = {
    OUTDOORS: (
        r"terr?a[cszt]+[eao]?|balcon[ye]?|balkong?|\bpatio|\bloggia|courtyard|\byard|(?<!winter )\bgarden|"
        r"\broof|\bporch|verandah?|carport|innenhof|\bdach|\bjardin|バルコニー|テラス|阳台|露台"
    ),
    VOID: r"\bvoid|\bshaft|\bplenum|schacht|luftraum|zwischendecke|\bvide|吹抜け?",
}
_ANYWHERE = {VOID: r"\bopen to\b.*\bbelow\b", FLOOR_AREA: r"\bgross\b.*\barea|\b(?:gfa|bgf)\b|bruttog"}
_OUTSIDE = r"(?:outdoors?|external|exterior)\b|aussen"


@dataclass(frozen=True)
class Named:
    kind: str = ""
    has_use: bool = False  # as an "Office terrace" has, and a meeting room that is called Garden


def named_as(given: str) -> Named:
    name = without_additions(plain(given))
    # An "External stair" is outdoors, and an "External affairs office" is not.
    outside = re.match(_OUTSIDE, name)
    if outside and use_named_in(name[outside.end() :].split()[:1]) == use_named_in([name]):
        return Named(OUTDOORS)
    for kind, words in _ANYWHERE.items():
        if re.search(words, name):
            return Named(kind)
    for part in (head_of(name), without_place(name)):
        for kind, words in _LAST_WORDS.items():
            if re.search(f"(?:{words}){_END}", part):
                return Named(kind, has_use=use_named_in([part]) != OTHER)
    return Named()
