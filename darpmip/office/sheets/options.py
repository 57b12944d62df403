"""Define the options that apply only to sheets."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from darpmip.office.roads.places import Point
from darpmip.office.sheets.service_standard import MarginOptions


class SheetOptions(NamedTuple):
    """SheetOptions holds the arguments of `darpmip.read_instance` that apply only to sheets.

    An argument that was not given is None.
    """

    fleet: Path | None  # the file of vehicles, if they are not in the workbook of trips
    hub: Point | None  # longitude and latitude
    sheet: str | None  # the name of the sheet of trips
    fleet_sheet: str | None  # the name of the sheet of vehicles
    date: str | dt.date | None  # the one day to plan
    speeds: str | None  # the shares of normal speed by time of day, as `speeds` parses them
    columns: Mapping[str, str] | None  # the column's name for each title that the user declares
    arrive_within: float | None  # This and the next four are the service standard's margins.
    arrive_ahead: float | None
    pickup_within: float | None
    pickup_early: float | None
    pickup_late: float | None
    stop_times: Mapping[str, float] | None  # minutes at each stop, by level of service
    with_completed: bool | None  # whether completed trips are planned like the others

    @property
    def margin_options(self) -> MarginOptions:
        return MarginOptions(*(getattr(self, name) for name in MarginOptions._fields))
