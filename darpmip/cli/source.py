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
        Argument(metavar="INSTANCE", help="JSON, a benchmark's text, or trips as CSV or XLSX."),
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
    roads: Annotated[Path | None, Option(help="Spreadsheets: a GraphML road network.")] = None
    hub: Annotated[str | None, Option(metavar="LAT,LON", help="Spreadsheets: for darpt.")] = None
    encoding: Annotated[str | None, Option(help="Spreadsheets: a code page, such as cp1250.")] = (
        None
    )

    @property
    def files(self) -> tuple[Path, ...]:
        named = (self.file, self.fleet, self.matrix, self.distances, self.roads)
        return tuple(path for path in named if path)

    def read(self) -> "darpmip.Instance":
        return darpmip.read_instance(
            self.file,
            self.problem,
            rules=dict(map(_rule, self.rule or ())),
            fleet=self.fleet,
            speed=self.speed,
            matrix=self.matrix,
            distances=self.distances,
            matrix_unit=self.matrix_unit,
            roads=self.roads,
            hub=_hub(self.hub) if self.hub else None,
            encoding=self.encoding,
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


def _rule(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(f"--rule: expected NAME=NUMBER, not {text!r}") from None


def _hub(text: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--hub: expected LAT,LON such as 52.37,4.89, not {text!r}") from None
    return latitude, longitude
