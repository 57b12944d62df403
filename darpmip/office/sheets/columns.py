"""Match the titles in a header to the columns that darpmip knows.

A *title* is what the sheet calls a column, and a *name* is what darpmip calls it. A column without
a name is a *note*: its cells are shown in the schedules, but do not affect the plan. `declared`
holds the names that the user has given with `--column`, by canonical title.
"""

import contextlib
import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from darpmip.office.sheets import cells, times, vocabulary
from darpmip.office.sheets.releases import Release, release_of
from darpmip.office.sheets.vocabulary import Alias

NOTE = "note"  # the name with which the user declares that a column is a note
MAX_TITLE_LENGTH = 200
MIN_SHARE_PARSED = 0.25  # of a column's cells, for a weak alias to hold
MIN_SIMILARITY = 0.87  # between a title and a name, for the title to count as a misspelling
SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "wheelchair": "wheelchairs",
}
RELEASED_UNITS = f"{'|'.join(times.MINUTES_IN)}|deg|degrees|hh mm|h mm|24h|wgs ?84|y n|eur|usd|gbp"
UNITS = f"hh mm ss|h mm ss|yes no|{cells.CURRENCY_CODES}|{RELEASED_UNITS}"
UNIT_SUFFIX = re.compile(rf"(?: in)? ({UNITS})$")
RELEASED_UNIT_SUFFIX = re.compile(rf"(?: in)? ({RELEASED_UNITS})$")
CURRENCY_PER = re.compile(rf"^({cells.CURRENCY_SIGN})\s*(/|per\b)", re.IGNORECASE)  # as in €/km
PLACE_WORD = re.compile(rf"({vocabulary.PICKUP}|{vocabulary.DROPOFF}|{vocabulary.DEPOT})\b")


class Schema(NamedTuple):
    """A Schema describes the columns that a table of trips or of vehicles may have."""

    subject: str  # "trips" or "vehicles"
    parsers: Mapping[str, Callable[..., Any]]  # by column name, the function that parses a cell
    aliases: Sequence[Alias]
    released_aliases: Sequence[Alias]  # those of the aliases that the last release had
    weak_names: tuple[str, ...]  # names with other common meanings, which count as weak aliases
    required: tuple[str, ...]
    identifying: tuple[str, ...]  # columns by which a row is recognised as the header
    max_rows: int

    def requires(self, name: str) -> bool:
        """Tell whether the column is required, or holds a required place in one cell."""
        return name in self.required or f"{name}_lat" in self.required

    def as_released(self) -> "Schema":
        """Return the schema with the columns, the parsers and the aliases of the last release."""
        parsers = {
            name: times.moment_or_period if parser is times.moment_or_periods else parser
            for name, parser in self.parsers.items()
            if release_of(self.subject, name) < Release.CURRENT
        }
        return self._replace(parsers=parsers, aliases=self.released_aliases)


class Column(NamedTuple):
    """A Column is a column of a sheet, with the meaning that was found for it."""

    title: str
    name: str | None  # None for a note
    minutes_per_unit: float = 1.0  # for durations, from a unit in the title such as "(hours)"
    is_declared: bool = False  # whether the user gave the meaning with --column
    release: Release = Release.CURRENT  # the first that gave the title this meaning


def canonical(title: Any) -> str:
    """Return a title in the form in which titles are compared.

    For example, `Pick-up Latitude` and `pickupLat` both become `pickup lat`.
    """
    written = CURRENCY_PER.sub("cost per ", cells.text(title)[:MAX_TITLE_LENGTH])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", written).casefold()
    words = re.findall(r"[^\W_]+", spaced.replace("#", " no "))
    phrase = " ".join(SYNONYMS.get(word, word) for word in words)
    return phrase.replace("pick up", "pickup").replace("drop off", "dropoff")


def place_of(name: str) -> str | None:
    """Return `pickup` for `pickup_lat` or `pickup_lon`, and so on; None for any other column."""
    place, _, axis = name.rpartition("_")
    return place if axis in ("lat", "lon") else None


def identify_columns(
    titles: Sequence[Any],
    schema: Schema,
    declared: Mapping[str, str],
    sample_rows: Sequence[Sequence[Any]] = (),
) -> list[Column]:
    """Return the column that each title stands for.

    The user's declarations come first, then the schema's own names, then its aliases. A weak alias
    holds only if the cells of `sample_rows` agree with it. What the last release understood is
    matched first, so that a new meaning never takes a title or a name from an older one.
    """
    declarations = [declared.get(canonical(title)) for title in titles]
    names = [name if name in (*schema.parsers, NOTE) else None for name in declarations]
    phrases = _qualify_coordinates([canonical(title) for title in titles])
    released = schema.as_released()
    _match_own_names(names, phrases, released)
    _match_aliases(names, phrases, released, sample_rows, RELEASED_UNIT_SUFFIX)
    released_names = names.copy()
    _match_own_names(names, phrases, schema)
    _match_aliases(names, phrases, schema, sample_rows, UNIT_SUFFIX)
    return [
        Column(
            title=cells.text(title),
            name=None if name == NOTE else name,
            minutes_per_unit=times.MINUTES_IN.get(_unit_of(phrase), 1.0),
            is_declared=bool(declaration) and declaration == name,
            release=_release_of_title(title, released_name, schema),
        )
        for title, phrase, name, released_name, declaration in zip(
            titles, phrases, names, released_names, declarations, strict=True
        )
    ]


def _release_of_title(title: Any, released_name: str | None, schema: Schema) -> Release:
    """Return the first release that knew the title, given its name in the last release."""
    if released_name is None:
        return Release.CURRENT
    is_own_name = canonical(title).replace(" ", "") == released_name.replace("_", "")
    return release_of(schema.subject, released_name) if is_own_name else Release.SECOND


def _qualify_coordinates(phrases: list[str]) -> list[str]:
    """Return the canonical titles, with a bare `lat` or `lon` joined to the place on its left."""
    qualified = []
    place = ""
    for phrase in phrases:
        if found := PLACE_WORD.match(phrase):
            place = found[1]
        qualified.append(f"{place} {phrase}".strip() if phrase in ("lat", "lon") else phrase)
    return qualified


def _unit_of(phrase: str) -> str:
    """Return the unit with which a canonical title ends, or "" if there is none."""
    found = UNIT_SUFFIX.search(phrase)
    return found[1] if found else ""


def _match_own_names(names: list[str | None], phrases: list[str], schema: Schema) -> None:
    """Fill in `names` where a title is one of the schema's names, apart from its spacing."""
    by_letters = {name.replace("_", ""): name for name in schema.parsers}
    declared_names = set(names)
    for index, phrase in enumerate(phrases):
        name = by_letters.get(phrase.replace(" ", ""))
        if not names[index] and name not in declared_names and name not in schema.weak_names:
            names[index] = name


def _match_aliases(
    names: list[str | None],
    phrases: list[str],
    schema: Schema,
    sample_rows: Sequence[Sequence[Any]],
    unit_suffix: re.Pattern[str],
) -> None:
    """Fill in `names` where a title, with or without its unit, matches a name or an alias."""
    own_names = [
        Alias(name, pattern=name.replace("_", " ?"), weak=name in schema.weak_names)
        for name in schema.parsers
    ]
    without_units = [unit_suffix.sub("", phrase) for phrase in phrases]
    for name, pattern, weak, test in (*own_names, *schema.aliases):
        for index, phrase in enumerate(phrases):
            if names[index] or name in names or f"{name}_lat" in names:
                continue
            if not (re.fullmatch(pattern, without_units[index]) or re.fullmatch(pattern, phrase)):
                continue
            samples = [row[index] for row in sample_rows if index < len(row)]
            if test and not test([cells.text(cell) for cell in samples if cell != ""]):
                continue
            if not weak or _suits_column(schema.parsers[name], phrase, samples):
                names[index] = name


def _suits_column(parser: Callable[[Any], Any], phrase: str, samples: list[Any]) -> bool:
    """Tell whether the parser agrees with the title's unit and accepts enough of the cells."""
    # "Working hours" is a period, although its last word is a unit of duration.
    is_duration = _unit_of(phrase) in times.MINUTES_IN and not phrase.endswith("hours")
    if is_duration and parser is not times.duration:
        return False
    filled = [cell for cell in samples if cell != ""]
    parsed_count = 0
    for cell in filled:
        with contextlib.suppress(ValueError):
            parser(cells.value_of(cell))
            parsed_count += 1
    return parsed_count >= MIN_SHARE_PARSED * len(filled)


def misspelt_name(title: str, names: Sequence[str]) -> str | None:
    """Return the one of `names` that the title seems to misspell, or None.

    A misspelt column must not pass for a note, or its limits would be ignored without a word.
    """
    spelling = re.sub(" time$", "", UNIT_SUFFIX.sub("", canonical(title))).replace(" ", "_")
    matches = difflib.get_close_matches(spelling, names, n=1, cutoff=MIN_SIMILARITY)
    return matches[0] if matches else None
