"""Resolve the cells in which a trip names vehicles, other trips or their riders.

Names are compared as written, and then in any letter case.
"""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from darpmip.office.sheets.table import Record, Table

ANY_VEHICLE = re.compile(r"any|all|none|unassigned|not assigned|tb[acd]|n/a|[-?\u2013]+")
NOBODY = re.compile(r"none|nobody|no|n/a|[-\u2013]+")
LINK_COLUMNS = ("follows", "same_vehicle_as")


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


class _Index:
    """An _Index finds the ids that a name stands for."""

    def __init__(self, names_and_ids: Iterable[tuple[str | None, str | None]]) -> None:
        self._exact: defaultdict[str, list[str]] = defaultdict(list)
        self._folded: defaultdict[str, list[str]] = defaultdict(list)
        for name, id_ in dict.fromkeys(names_and_ids):
            if name and id_:
                self._exact[name].append(id_)
                self._folded[_fold(name)].append(id_)

    def find(self, name: str) -> list[str]:
        return self._exact.get(name) or self._folded.get(_fold(name), [])


def remember_written_ids(fleet: Table) -> None:
    """Keep each vehicle's id as the sheet has it, before its days and periods get their own."""
    for _, values, _ in fleet.records:
        if "id" in values:
            values["written_id"] = values["id"]


def resolve_vehicles(
    trips: Table, set_aside: list[Record], fleet: Table, out_of_service: list[str]
) -> None:
    """Replace the names in `vehicles` by ids. A vehicle has one id for each day and each period.

    An unknown vehicle is a fault. A vehicle that is out of service is a fault only if the trip
    names no vehicle in service. The trips that are `set_aside`, and so not planned, get no faults.
    """
    in_service = _Index(
        (values.get(column), values.get("id"))
        for _, values, _ in fleet.records
        for column in ("written_id", "id")
    )
    not_in_service = _Index((name, name) for name in out_of_service)
    for number, (row, values, _) in enumerate([*trips.records, *set_aside]):
        named = values.pop("vehicles", [])
        if remaining := [id_ for name in named for id_ in in_service.find(name)]:
            values["vehicles"] = list(dict.fromkeys(remaining))
        for name in named:
            is_planned = number < len(trips.records)
            if in_service.find(name) or ANY_VEHICLE.fullmatch(_fold(name)) or not is_planned:
                continue
            if not not_in_service.find(name):
                trips.add_fault(row, "vehicles", f"there is no vehicle {name!r} in the fleet")
            elif not remaining:
                trips.add_fault(row, "vehicles", f"there is no vehicle {name!r} in service")


def resolve_apart_from(trips: Table, all_days: list[Record]) -> None:
    """Replace the names in `apart_from` by the ids of the trips of the planned days.

    A name is a rider's name or a trip's id. The id of a round trip in one row stands for both legs.
    `all_days` has the records of all days, including those that are not planned.
    """
    if "apart_from" not in trips.titles:
        return
    row_ids = {row: values.get("id") for row, values, _ in all_days}
    index = _Index(
        (name, record.values.get("id"))
        for record in (*trips.records, *all_days)
        for name in (record.values.get("id"), row_ids[record.row], record.rider_name)
    )
    known_ids = {record.values.get("id") for record in trips.records}
    unknown = {}
    for row, values, _ in trips.records:
        names = values.pop("apart_from", [])
        if index.find(whole := ", ".join(names)):  # A rider's name may have a comma in it.
            names = [whole]
        others = {other for name in names for other in index.find(name)} & known_ids
        if others := others - {values.get("id")}:
            values["apart_from"] = sorted(others)
        for name in names:
            if not index.find(name) and not NOBODY.fullmatch(_fold(name)):
                unknown[row] = name
    if unknown:
        cause = f"no trip has the id or the rider {next(iter(unknown.values()))!r}"
        trips.warn(list(unknown), "apart_from", f"{cause}, so nobody is kept apart for that name")


def resolve_linked_trips(trips: Table, all_days: list[Record]) -> None:
    """Replace the names in `follows` and `same_vehicle_as` by ids. An unknown name is a fault.

    The name of a trip on a day that is not planned is dropped, since such a link cannot bind.
    """
    if trips.titles.keys().isdisjoint(LINK_COLUMNS):
        return
    planned = _Index((values.get("id"), values.get("id")) for _, values, _ in trips.records)
    on_any_day = _Index((values.get("id"), values.get("id")) for _, values, _ in all_days)
    for (row, values, _), column in itertools.product(trips.records, LINK_COLUMNS):
        if (name := values.pop(column, None)) is None:
            continue
        found = planned.find(name)
        if values.get("id") in found:
            trips.add_fault(row, column, f"{name!r} is this trip itself")
        elif found:
            values[column] = found[0]
        elif not on_any_day.find(name) and not NOBODY.fullmatch(_fold(name)):
            trips.add_fault(row, column, f"there is no trip {name!r}")


def unify_groups(trips: Table) -> None:
    """Spell each group's name as its first row does, and drop a name such as "none"."""
    spellings: dict[str, str] = {}
    for _, values, _ in trips.records:
        if (group := values.pop("group", None)) and not NOBODY.fullmatch(_fold(group)):
            values["group"] = spellings.setdefault(_fold(group), group)
