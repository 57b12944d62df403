"""The command `darpmip slack`, which runs the comparison of `studies.slack`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.output import write_or_print
from darpmip.cli.source import InstanceSource, reads_instance


@reads_instance
def slack(
    source: InstanceSource,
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
    iterations: Annotated[int, Option(min=0, help="The iterations of each short search.")] = 500,
    seed: options.Seed = 0,
    output_format: Annotated[
        Literal["table", "csv", "json"] | None,
        Option("--format", help="Default: by the output's suffix, else a table."),
    ] = None,
    output: options.OutputFile = None,
) -> None:
    """Compare the slack strategies with the LP's best schedules."""
    from darpmip.io.files import require_writable

    instance = source.read()
    if output:
        require_writable(output, inputs=(*source.files, plan_file or source.file))

    def sampled() -> Iterator["darpmip.Plan"]:
        """Search only once the strategies have been accepted."""
        yield from darpmip.sample_plans(instance, plans, iterations=iterations, seed=seed)

    sample = [darpmip.read_plan(plan_file)] if plan_file else sampled()
    try:
        report = darpmip.compare_slack(instance, sample, strategy)
    except darpmip.InputError as error:
        raise darpmip.InputError(f"{plan_file or source.file}: {error}") from None
    suffix = output.suffix.lower().removeprefix(".") if output else ""
    write_or_print(_formatted(report, output_format or suffix), output)


def _formatted(report: "darpmip.SlackReport", output_format: str) -> str:
    if output_format == "csv":
        return report.to_csv()
    if output_format == "json":
        return report.to_json()
    return f"{report}\n"
