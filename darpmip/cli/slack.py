"""`darpmip slack`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.source import Source, reads_instance


@reads_instance
def slack(
    source: Source,
    plan_file: Annotated[
        Path | None, Argument(metavar="[PLAN]", help="Default: a sample from short searches.")
    ] = None,
    strategy: Annotated[
        list[str] | None,
        Option(
            help="earliest, eight-step, sarp-exclusive or sarp-shared. Default: all that apply."
        ),
    ] = None,
    plans: Annotated[int, Option(min=1, help="The size of the sample.")] = 100,
    iterations: Annotated[int, Option(min=0, help="Of each short search.")] = 500,
    seed: options.Seed = 0,
    form: Annotated[
        Literal["table", "csv", "json"] | None,
        Option("--format", help="Default: by the output's suffix, else a table."),
    ] = None,
    output: options.JsonOutput = None,
) -> None:
    """Compare the slack strategies with the LP's best schedules."""
    from darpmip.io.files import require_writable, write_text

    instance = source.read()
    if output:
        require_writable(output, inputs=(*source.files, plan_file or source.file))
    if plan_file:
        sample = [darpmip.read_plan(plan_file)]
    else:
        sample = darpmip.sample_plans(instance, plans, iterations=iterations, seed=seed)
    try:
        report = darpmip.compare_slack(instance, sample, strategy)
    except darpmip.InputError as error:
        raise darpmip.InputError(f"{plan_file or source.file}: {error}") from None
    writers = {"csv": report.to_csv, "json": report.to_json}
    suffix = output.suffix.lower().removeprefix(".") if output else ""
    text = writers.get(form or suffix, lambda: f"{report}\n")()
    if output:
        write_text(output, text)
    else:
        print(text, end="")
