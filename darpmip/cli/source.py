"""The argument and the options that say which instance a command works on."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import darpmip
from darpmip.cli.options import ReadAs
from darpmip.problem.errors import InputError


@dataclass(frozen=True)
class Source:
    file: Annotated[
        Path,
        Argument(metavar="INSTANCE", help="JSON, a benchmark's text, or trips as a spreadsheet."),
    ]
    problem: ReadAs = None
    rule: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Set a rule, such as min_transfer=5.")
    ] = None
    fleet: Annotated[Path | None, Option(help="Spreadsheets: the vehicles.")] = None
    speed: Annotated[float | None, Option(help="Spreadsheets: km/h.")] = None
    matrix: Annotated[Path | None, Option(help="Spreadsheets: travel times, CSV or OSRM.")] = None
    distances: Annotated[Path | None, Option(help="Spreadsheets: km for a CSV matrix.")] = None
    matrix_unit: Annotated[
        Literal["seconds", "minutes", "hours"] | None,
        Option(help="Spreadsheets: of a CSV matrix. Default: minutes."),
    ] = None
    roads: Annotated[Path | None, Option(help="Spreadsheets: roads, as .osm.pbf or GraphML.")] = (
        None
    )
    osrm: Annotated[str | None, Option(metavar="URL", help="Spreadsheets: an OSRM server.")] = None
    osrm_reply: Annotated[
        Path | None, Option(help="Spreadsheets: where its reply is kept. Default: TRIPS.osrm.json.")
    ] = None
    sheet: Annotated[str | None, Option(help="Spreadsheets: the sheet with the trips.")] = None
    fleet_sheet: Annotated[str | None, Option(help="Spreadsheets: that with the vehicles.")] = None
    date: Annotated[str | None, Option(help="Spreadsheets: the day to plan.")] = None
    column: Annotated[
        list[str] | None,
        Option(metavar="THEIRS=OURS", help="Spreadsheets: what a header means, or note."),
    ] = None
    arrive_within: Annotated[
        float | None,
        Option(metavar="MIN", help="Spreadsheets: before an appointment. Default: 30."),
    ] = None
    pickup_within: Annotated[
        float | None, Option(metavar="MIN", help="Spreadsheets: of a pickup time. Default: 15.")
    ] = None
    hub: Annotated[str | None, Option(metavar="LAT,LON", help="Spreadsheets: for darpt.")] = None
    encoding: Annotated[str | None, Option(help="Spreadsheets: a code page, such as cp1250.")] = (
        None
    )

    @property
    def files(self) -> tuple[Path, ...]:
        named = (self.file, self.fleet, self.matrix, self.distances, self.roads, self.osrm_reply)
        return tuple(path for path in named if path)

    def read(self) -> "darpmip.Instance":
        return darpmip.read_instance(
            self.file,
            self.problem,
            rules=dict(named_number("--rule", rule) for rule in self.rule or ()),
            fleet=self.fleet,
            speed=self.speed,
            matrix=self.matrix,
            distances=self.distances,
            matrix_unit=self.matrix_unit,
            roads=self.roads,
            hub=_hub(self.hub) if self.hub else None,
            encoding=self.encoding,
            osrm=self.osrm,
            osrm_reply=self.osrm_reply,
            sheet=self.sheet,
            fleet_sheet=self.fleet_sheet,
            date=self.date,
            columns=dict(map(_column, self.column or ())),
            arrive_within=self.arrive_within,
            pickup_within=self.pickup_within,
        )


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Source` in place of the command's first parameter."""

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        command(Source(**{field.name: given.pop(field.name) for field in fields(Source)}), **given)

    file, *options = inspect.signature(Source).parameters.values()
    _, *own = inspect.signature(command).parameters.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (file, *own, *options)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def named_number(option: str, text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        return name.strip(), float(value if name else "")
    except ValueError:
        raise InputError(f"{option}: expected NAME=NUMBER, not {text!r}") from None


def _column(text: str) -> tuple[str, str]:
    theirs, _, ours = text.rpartition("=")
    if not theirs.strip():
        raise InputError(
            f'--column: expected "THEIRS=ours", such as "Appt=appointment", not {text!r}'
        )
    return theirs.strip(), ours.strip()


def _hub(text: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--hub: expected LAT,LON such as 52.37,4.89, not {text!r}") from None
    return latitude, longitude
