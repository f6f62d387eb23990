"""What a column's name says: its words, and whether it is a map's east or north."""

import re
from collections.abc import Sequence
from itertools import permutations

_EAST = {"lon", "long", "lng", "longitude", "east", "easting", "x"}
_NORTH = {"lat", "latitude", "north", "northing", "y"}
_SURE = {"longitude", "latitude", "easting", "northing"}
# Words that say how a coordinate is given, and not what was measured along it.
_WAYS = re.compile(
    "decimal|dec|dd|deg(rees)?|k?m|met(re|er)s|ft|feet|point|pos(ition)?|centroid|map|grid|proj"
    "|gps|wgs|nad|etrs|epsg|rd|bng|osgb|gk|lv"
)


def words_of(name: str) -> set[str]:
    """In lower case, also those of decimalLatitude or LAT_DD."""
    return {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name)}


def _axis_words(name: str) -> set[str]:
    words = words_of(re.sub("(?i)coord(inates?)?|utm", " ", name))
    return {word for word in words if not _WAYS.fullmatch(word)}


def is_north_first(names: Sequence[str] | None) -> bool:
    """Whether two columns are named like latitude then longitude, or like y then x."""
    if names is None or len(names) != 2:
        return False
    first, second = map(_axis_words, names)
    mixed = first & _EAST or second & _NORTH
    return (first, second) == ({"n"}, {"e"}) or bool(
        first & _NORTH and second & _EAST and not mixed
    )


def is_coordinate(name: str, beside: Sequence[str]) -> bool:
    """A single letter counts only beside its partner, and unnumbered."""
    if len(words := _axis_words(name)) != 1:
        return bool(words & _SURE)
    if len(word := min(words)) > 1:
        return word in _EAST | _NORTH
    partner = {"x": "y", "y": "x", "e": "n", "n": "e"}.get(word)
    return any(
        _axis_words(other) == {partner} and not re.search(r"(?i)\b[xyen]_?\d\b", f"{name} {other}")
        for other in beside
    )


def named_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of east and north."""
    found = [k for k, name in enumerate(names) if _axis_words(name) & {*_EAST, *_NORTH, "e", "n"}]
    pairs = [(e, n) for e, n in permutations(found[:8], 2) if is_north_first([names[n], names[e]])]
    plain = (own for own in pairs if is_coordinate(names[own[0]], [names[own[1]]]))
    return next(plain, None)
