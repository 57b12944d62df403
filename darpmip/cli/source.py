"""The argument and the options that say which instance a command works on."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

import darpmip
from darpmip.cli.options import ProblemOption
from darpmip.problem.errors import InputError

if TYPE_CHECKING:
    from darpmip.office.sheets.service_standard import MarginOptions


@dataclass(frozen=True)
class InstanceSource:
    """An InstanceSource holds the instance's file and the options for reading it.

    Each field becomes an option of every command that is decorated with `reads_instance`.
    """

    file: Annotated[
        Path,
        Argument(metavar="INSTANCE", help="JSON, a benchmark's text, or trips as a spreadsheet."),
    ]
    problem: ProblemOption = None
    rule: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Set a rule, such as min_transfer=5.")
    ] = None
    route_rule: Annotated[
        list[str] | None, Option(metavar="FILE.py:NAME", help="A RouteRule of your own.")
    ] = None
    fleet: Annotated[Path | None, Option(help="Spreadsheets: the vehicles.")] = None
    speed: Annotated[float | None, Option(help="Spreadsheets: km/h.")] = None
    speeds: Annotated[
        str | None,
        Option(metavar="PERIOD=FACTOR,...", help="Spreadsheets: rush hours, as in 7:00-9:00=0.6."),
    ] = None
    matrix: Annotated[Path | None, Option(help="Spreadsheets: travel times, CSV or OSRM.")] = None
    distances: Annotated[Path | None, Option(help="Spreadsheets: km for a CSV matrix.")] = None
    matrix_unit: Annotated[
        Literal["seconds", "minutes", "hours"] | None,
        Option(help="Spreadsheets: the unit of a CSV matrix. Default: minutes."),
    ] = None
    roads: Annotated[Path | None, Option(help="Spreadsheets: roads, as .osm.pbf or GraphML.")] = (
        None
    )
    osrm: Annotated[str | None, Option(metavar="URL", help="Spreadsheets: an OSRM server.")] = None
    osrm_reply: Annotated[
        Path | None,
        Option(help="Spreadsheets: where OSRM's reply is kept. Default: TRIPS.osrm.json."),
    ] = None
    address_book: Annotated[
        Path | None,
        Option(help="Spreadsheets: known addresses. Default: address-book.csv beside the trips."),
    ] = None
    nominatim: Annotated[
        str | None, Option(metavar="URL", help="Spreadsheets: a server to send new addresses to.")
    ] = None
    sheet: Annotated[str | None, Option(help="Spreadsheets: the sheet with the trips.")] = None
    fleet_sheet: Annotated[
        str | None, Option(help="Spreadsheets: the sheet with the vehicles.")
    ] = None
    date: Annotated[str | None, Option(help="Spreadsheets: the day to plan.")] = None
    column: Annotated[
        list[str] | None,
        Option(metavar="THEIRS=OURS", help="Spreadsheets: what a header means; OURS may be note."),
    ] = None
    arrive_within: Annotated[
        float | None,
        Option(metavar="MIN", help="Spreadsheets: how early an arrival may be. Default: 30."),
    ] = None
    arrive_ahead: Annotated[
        float | None,
        Option(metavar="MIN", help="Spreadsheets: how early an arrival must be. Default: 0."),
    ] = None
    pickup_within: Annotated[
        float | None,
        Option(
            metavar="MIN", help="Spreadsheets: how far a pickup may be from its time. Default: 15."
        ),
    ] = None
    pickup_early: Annotated[
        float | None, Option(metavar="MIN", help="Spreadsheets: how early a pickup may be.")
    ] = None
    pickup_late: Annotated[
        float | None, Option(metavar="MIN", help="Spreadsheets: how late a pickup may be.")
    ] = None
    stop_time: Annotated[
        list[str] | None,
        Option(metavar="[LEVEL=]MIN", help="Spreadsheets: minutes at a stop, as in wheelchair=7."),
    ] = None
    with_completed: Annotated[
        bool, Option("--with-completed", help="Spreadsheets: plan completed trips too.")
    ] = False
    hub: Annotated[
        str | None, Option(metavar="LAT,LON", help="Spreadsheets: the hub of a darpt.")
    ] = None
    encoding: Annotated[str | None, Option(help="Spreadsheets: a code page, such as cp1250.")] = (
        None
    )

    @property
    def files(self) -> tuple[Path, ...]:
        """The input files, which no output may overwrite."""
        from darpmip.office.addresses.sources import book_path, file_for_additions

        named = (self.file, self.fleet, self.matrix, self.distances, self.roads, self.osrm_reply)
        rule_files = (Path(rule.rpartition(":")[0]) for rule in self.route_rule or ())
        book = book_path(self.file, self.address_book, self.fleet)
        return (*(path for path in named if path), book, file_for_additions(book), *rule_files)

    @property
    def margin_options(self) -> "MarginOptions":
        """The options of the service standard, which also hold for a caller's trip."""
        from darpmip.office.sheets.service_standard import MarginOptions

        return MarginOptions(*(getattr(self, name) for name in MarginOptions._fields))

    def read_for_new_trips(self) -> "darpmip.Instance":
        """Read the instance for a command that also applies the service standard to new trips.

        A JSON instance has its windows, so the standard's options are not meant for it.
        """
        from darpmip.io.files import read_head

        unset: dict[str, Any] = dict.fromkeys(self.margin_options._fields)
        is_json = read_head(self.file)[1].startswith("{")
        return (replace(self, **unset) if is_json else self).read()

    def read(self) -> "darpmip.Instance":
        """Return the instance, with the user's route rules."""
        instance = self._read_file()
        return self.with_route_rules(instance, made_for=instance)

    def read_with_plan(self, plan_file: Path) -> tuple["darpmip.Instance", "darpmip.Plan"]:
        """Return the instance and a plan, whose booked trips the route rules know as well."""
        from darpmip.problem.booked_trips import with_booked_trips
        from darpmip.problem.rules_of_plan import warn_of_missing_rules

        instance, plan = self._read_file(), darpmip.read_plan(plan_file)
        instance = self.with_route_rules(instance, made_for=with_booked_trips(instance, plan))
        warn_of_missing_rules(instance, plan)
        return instance, plan

    def with_route_rules(
        self, instance: "darpmip.Instance", made_for: "darpmip.Instance"
    ) -> "darpmip.Instance":
        """Return the instance with the user's rules. A function that makes one gets `made_for`."""
        from darpmip.io.python_files import read_route_rule

        rules = [read_route_rule(reference, made_for) for reference in self.route_rule or ()]
        return instance.with_route_rules(rules or None)

    def _read_file(self) -> "darpmip.Instance":
        return darpmip.read_instance(
            self.file,
            self.problem,
            rules=dict(parse_named_number("--rule", rule) for rule in self.rule or ()),
            fleet=self.fleet,
            speed=self.speed,
            speeds=self.speeds,
            matrix=self.matrix,
            distances=self.distances,
            matrix_unit=self.matrix_unit,
            roads=self.roads,
            hub=_parse_hub(self.hub) if self.hub else None,
            encoding=self.encoding,
            osrm=self.osrm,
            osrm_reply=self.osrm_reply,
            address_book=self.address_book,
            nominatim=self.nominatim,
            sheet=self.sheet,
            fleet_sheet=self.fleet_sheet,
            date=self.date,
            columns=dict(map(_parse_column, self.column or ())),
            arrive_within=self.arrive_within,
            arrive_ahead=self.arrive_ahead,
            pickup_within=self.pickup_within,
            pickup_early=self.pickup_early,
            pickup_late=self.pickup_late,
            stop_times=_parse_stop_times(self.stop_time or []),
            with_completed=self.with_completed,
        )


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command whose first parameter is an `InstanceSource`.

    Typer reads a command's options from its signature. The decorated command's signature has the
    fields of `InstanceSource` in place of that parameter, and a call gathers them into one again.
    """

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        source_fields = {field.name: given.pop(field.name) for field in fields(InstanceSource)}
        command(InstanceSource(**source_fields), **given)

    file_argument, *source_options = inspect.signature(InstanceSource).parameters.values()
    _, *command_parameters = inspect.signature(command).parameters.values()
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (file_argument, *command_parameters, *source_options)
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def parse_named_number(option: str, text: str) -> tuple[str, float]:
    """Split the text NAME=NUMBER. An error message names the `option` that it came with."""
    name, _, value = text.rpartition("=")
    if name:
        with contextlib.suppress(ValueError):
            return name.strip(), float(value)
    raise InputError(f"{option}: expected NAME=NUMBER, not {text!r}")


def _parse_stop_times(texts: list[str]) -> dict[str, float]:
    """Return the minutes by level of service. A bare number holds for the levels not named."""
    from darpmip.office.sheets.mobility import LEVELS

    by_level: dict[str, float] = {}
    for text in sorted(texts, key=lambda text: "=" in text):
        try:
            by_level |= dict.fromkeys(LEVELS, float(text))
        except ValueError:
            by_level |= dict([parse_named_number("--stop-time", text)])
    return by_level


def _parse_column(text: str) -> tuple[str, str]:
    """Split the text THEIRS=OURS into a sheet's header and darpmip's name for that column."""
    theirs, _, ours = text.rpartition("=")
    if not theirs.strip():
        raise InputError(
            f'--column: expected "THEIRS=ours", such as "Appt=appointment", not {text!r}'
        )
    return theirs.strip(), ours.strip()


def _parse_hub(text: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--hub: expected LAT,LON such as 52.37,4.89, not {text!r}") from None
    return latitude, longitude
