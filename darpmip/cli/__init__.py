"""The command line, built with Typer.

Each command is a function whose parameters are its options and whose docstring is its help. The
commands import the library only when they run, so that `--help` is quick.
"""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

import darpmip
from darpmip.cli import bench, desk, files, journal, offer, report, slack, solve
from darpmip.cli.options import BAD_INPUT, FAILED, INTERRUPTED
from darpmip.cli.signals import TerminationHandler
from darpmip.io.text_tables import printable
from darpmip.problem.errors import InputError, SolverError

# Imports make many objects and little garbage. By default Python collects after every few hundred.
OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    help="Plan dial-a-ride routes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    solve.solve,
    desk.desk,
    offer.offer,
    files.check,
    report.report,
    slack.slack,
    files.generate,
    files.convert,
    files.export,
    bench.bench,
):
    app.command()(command)
app.add_typer(journal.app, name="journal")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"darpmip {darpmip.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command that `sys.argv` names, and turn errors and signals into exit statuses."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # This spares the collections at exit.
    logging.basicConfig(format="%(message)s", handlers=[_CurrentStderrHandler()])
    logging.getLogger("darpmip").setLevel(logging.INFO)
    termination = TerminationHandler()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app()
    except (InputError, SolverError) as error:
        print(printable(f"error: {error}"), file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except SystemExit as exit_request:
        if exit_request.code != INTERRUPTED:
            raise
        # The compiler may still be at work in another thread, which a normal exit can crash.
        sys.stdout.flush()
        os._exit(termination.exit_status)


class _CurrentStderrHandler(logging.Handler):
    """This handler prints to whatever `sys.stderr` is at that moment.

    The progress display replaces `sys.stderr`, so that it can show messages above itself.
    """

    def emit(self, record: logging.LogRecord) -> None:
        print(printable(self.format(record)), file=sys.stderr, flush=True)
