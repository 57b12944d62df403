"""Which of a sheet's columns is which."""

import contextlib
import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from darpmip.office.sheets import cells, times, vocabulary
from darpmip.office.sheets.vocabulary import Alias

NOTE = "note"  # what the user calls a column that is only to be shown
SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "wheelchair": "wheelchairs",
}
UNIT = re.compile(
    rf"(?: in)? ({'|'.join(times.MINUTES_IN)}|deg|degrees|hh mm|h mm|24h|wgs ?84|y n|eur|usd|gbp)$"
)
STOP_WORD = re.compile(rf"({vocabulary.PICKUP}|{vocabulary.DROPOFF}|{vocabulary.DEPOT})\b")


class Layout(NamedTuple):
    what: str
    readers: Mapping[str, Callable[..., Any]]  # functions of a cell
    aliases: Sequence[Alias]
    weak: tuple[str, ...]  # own names that are common in other meanings too
    required: tuple[str, ...]
    telltales: tuple[str, ...]  # a header has at least one of these
    most_rows: int


class Column(NamedTuple):
    title: str  # as written
    name: str | None  # None for a note
    unit: float = 1.0  # the minutes that a bare number counts
    is_declared: bool = False  # by the user


def canonical(title: Any) -> str:
    """`Pick-up Latitude` and `pickupLat` are both `pickup lat`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cells.text(title)[:200]).casefold()
    words = re.findall(r"[^\W_]+", spaced.replace("#", " no "))
    name = " ".join(SYNONYMS.get(word, word) for word in words)
    return name.replace("pick up", "pickup").replace("drop off", "dropoff")


def understand(
    titles: Sequence[Any],
    layout: Layout,
    declared: Mapping[str, str],
    samples: Sequence[Sequence[Any]] = (),
) -> list[Column]:
    """First what the user has declared, then our own names, then the words of other offices.

    `declared` has canonical titles. `samples` are rows, by which a weak alias is tested.
    """
    own = {name.replace("_", ""): name for name in layout.readers}
    phrases = _with_stops(list(map(canonical, titles)))
    units = [found[1] if (found := UNIT.search(phrase)) else "" for phrase in phrases]
    bare = [UNIT.sub("", phrase) for phrase in phrases]
    said = [declared.get(canonical(title)) for title in titles]
    names = [name if name in (*layout.readers, NOTE) else None for name in said]
    by_user = {name for name in names if name}

    def fits(at: int, name: str) -> bool:
        is_length = units[at] in times.MINUTES_IN and not phrases[at].endswith("hours")
        if is_length and layout.readers[name] is not times.duration:
            return False
        return _can_read(layout.readers[name], [row[at] for row in samples if at < len(row)])

    for at, phrase in enumerate(phrases):
        name = own.get(phrase.replace(" ", ""))
        if not names[at] and name not in by_user and name not in layout.weak:
            names[at] = name
    spelt_out = [Alias(name, name.replace("_", " ?"), name in layout.weak) for name in own.values()]
    for name, pattern, weak in (*spelt_out, *layout.aliases):
        for at in range(len(titles)):
            matches = re.fullmatch(pattern, bare[at]) or re.fullmatch(pattern, phrases[at])
            is_free = not names[at] and name not in names and f"{name}_lat" not in names
            if matches and is_free and (not weak or fits(at, name)):
                names[at] = name
    return [
        Column(
            cells.text(t),
            None if n == NOTE else n,
            times.MINUTES_IN.get(u, 1.0),
            bool(s) and s == n,
        )
        for t, n, u, s in zip(titles, names, units, said, strict=True)
    ]


def _with_stops(phrases: list[str]) -> list[str]:
    """A bare `Lng` belongs to the stop that was last named to its left."""
    named, stop = [], ""
    for phrase in phrases:
        if found := STOP_WORD.match(phrase):
            stop = found[1]
        named.append(f"{stop} {phrase}".strip() if phrase in ("lat", "lon") else phrase)
    return named


def _can_read(reader: Callable[[Any], Any], column: list[Any]) -> bool:
    """Whether a good part of the cells makes sense. The others will be faults."""
    filled, read = [cell for cell in column if cell != ""], 0
    for cell in filled:
        with contextlib.suppress(ValueError):
            reader(cells.value_of(cell))
            read += 1
    return 4 * read >= len(filled)


def misspelt(title: str, absent: Sequence[str]) -> str | None:
    """Such a column must not pass for a note, or its limits would be dropped in silence."""
    name = re.sub(" time$", "", UNIT.sub("", canonical(title))).replace(" ", "_")
    return next(iter(difflib.get_close_matches(name, absent, n=1, cutoff=0.87)), None)
