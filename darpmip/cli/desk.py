"""The command `darpmip desk`, which serves the dispatcher's page and the JSON API."""

import importlib.util
import logging
import urllib.parse
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

import darpmip
from darpmip.cli import journal as journal_commands
from darpmip.cli import options
from darpmip.cli.source import InstanceSource, reads_instance
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

DEFAULT_PORT = 8470


@reads_instance
def desk(
    source: InstanceSource,
    journal_file: Annotated[
        Path | None,
        Option("--journal", help="The journal to start. Default: INSTANCE with .journal."),
    ] = None,
    plan: journal_commands.FirstPlan = None,
    promise: journal_commands.Promise = None,
    change_price: journal_commands.ChangePrice = None,
    time_limit: options.TimeLimit = None,
    now: Annotated[
        str | None,
        Option(metavar="TIME", help="Run the clock from this time. Default: the computer's time."),
    ] = None,
    improve: Annotated[bool, Option(help="Search for better plans, and propose them.")] = True,
    tiles: options.Tiles = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes a free one.")] = DEFAULT_PORT,
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="A further name by which the desk is called.")
    ] = None,
    certificate: Annotated[
        Path | None, Option(metavar="PEM", help="A certificate and its private key, for HTTPS.")
    ] = None,
) -> None:
    """Run the day from a web page. INSTANCE may also be a journal."""
    if not all(map(importlib.util.find_spec, ("fastapi", "uvicorn"))):
        raise InputError('the desk needs its extra: pip install "darpmip[desk]"')
    from darpmip.office.day.situation import time_of_day
    from darpmip.office.desk import server
    from darpmip.office.desk.improver import Improver
    from darpmip.office.journal.clock import running_from
    from darpmip.office.journal.reporting import load_search
    from darpmip.office.journal.storage import is_journal
    from darpmip.office.report.manifest import manifests
    from darpmip.office.report.road_shapes import find_road_shapes
    from darpmip.problem.rides import format_clock

    token = server.desk_token()
    hosts = server.host_names(host, allow_host or ())
    with server.listen(host, port) as listener:  # A port that is taken shows before any long work.
        if is_journal(source.file):
            _refuse_options_of_new_journal(
                source, journal_file, plan, promise, change_price, time_limit
            )
            journal = darpmip.Journal(source.file)
        else:
            path = journal_file or source.file.with_suffix(".journal")
            journal = journal_commands.start_journal(
                source, path, plan, promise, change_price, time_limit
            )
        if now is not None:
            journal.clock = running_from(time_of_day("--now", now, journal.day(now).plan))
        day = journal.day()
        load_search(day)
        fleet = manifests(day.instance, day.plan)
        shapes = find_road_shapes(
            day.instance, fleet, roads=source.roads, speed=source.speed, osrm=source.osrm
        )
        improver = Improver(journal)
        finder = journal_commands.place_finder(source)
        app = server.build_app(
            journal, improver, token=token, hosts=hosts, finder=finder, shapes=shapes, tiles=tiles
        )
        web_server = server.build_server(app, certificate)

        if not (certificate or server.is_loopback(host)):
            logger.warning("warning: without --certificate, others on the network can read along.")
        time = f"It is {format_clock(day.now)}" if day.now else "The day has not begun"
        address = f"{'https' if certificate else 'http'}://{hosts[0]}:{listener.getsockname()[1]}"
        print(f"The journal is {journal.path}. {time}. Ctrl-C stops the desk.")
        print(f"Open {address}/#token={urllib.parse.quote(token, safe='')}", flush=True)
        if improve:
            improver.start()
        web_server.run([listener])


def _refuse_options_of_new_journal(source: InstanceSource, *others: object) -> None:
    """Raise an InputError for any option that a journal has settled. The others find places."""
    settled = replace(
        source, roads=None, osrm=None, address_book=None, nominatim=None, encoding=None
    )
    if source.roads:
        settled = replace(settled, speed=None)
    if settled != InstanceSource(source.file) or any(other is not None for other in others):
        cause = "holds the day, its plan and its settings"
        raise InputError(f"{source.file}: {cause}; leave out the options for a new journal")
