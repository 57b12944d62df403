"""What the readers of all formats deliver."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

HIDDEN, STRUCK = "hidden", "struck out"

Merge = tuple[int, int, int]  # its column, its first row and its last, all from 0


class Sheet(NamedTuple):
    """A visible one."""

    name: str
    rows: Iterator[list[Any]]  # all of them, from the first
    marked: dict[int, str]  # by the number from 1 of a row that has been read


def filled_down(rows: Iterable[list[Any]], merges: list[Merge]) -> Iterator[list[Any]]:
    """A cell that is merged over several rows holds for each of them that is not empty."""
    beginning: dict[int, list[Merge]] = {}
    for merge in merges:
        beginning.setdefault(merge[1], []).append(merge)
    held: dict[int, tuple[Any, int]] = {}
    for number, row in enumerate(rows):
        for column, _, last in beginning.get(number, ()):
            if column < len(row):
                held[column] = row[column], last
        held = {column: kept for column, kept in held.items() if kept[1] >= number}
        if held and any(cell not in (None, "") for cell in row):
            row = row + [None] * (max(held) + 1 - len(row))
            for column, (cell, _) in held.items():
                row[column] = cell
        yield row
