"""The exit statuses, and the options that several commands share, as types for Typer."""

from pathlib import Path
from typing import Annotated

from typer import Option

from darpmip.methods.choices import Compact, Formulation, Solver
from darpmip.problem import Problem

FAILED = 1  # the plan is incomplete or breaks a rule, there is no offer, or a solver failed
BAD_INPUT = 2
INTERRUPTED = 130  # by Ctrl-C

ProblemOption = Annotated[
    Problem | None,
    Option("--problem", help="For a spreadsheet; sarp also converts a Cordeau file."),
]
FormulationOption = Annotated[
    Formulation | None, Option(help="Default: the one that suits the instance.")
]
CompactOption = Annotated[Compact | None, Option(help="Default: the one that suits the instance.")]
SolverOption = Annotated[Solver, Option(help="For the covering model and the MILP.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Default: 0.2 s a request (1 to 120 s); none if exact."),
]
Iterations = Annotated[
    int | None,
    Option(help="Stop after this many, summed over the workers. Makes a run repeatable."),
]
Seed = Annotated[int, Option(help="The seed of the random numbers.")]
Workers = Annotated[int | None, Option(help="The number of threads. Default: one for each core.")]
OutputFile = Annotated[
    Path | None, Option("--output", "-o", help="The file to write. Default: standard output.")
]
Heuristic = Annotated[
    str,
    Option(
        metavar="NAME",
        help="lns, alns, vns, sarp-alns, eils, hub-sa, hub-alns or FILE.py:NAME.",
    ),
]
ParameterFile = Annotated[
    Path | None, Option(metavar="TOML", help="The parameters of a published search.")
]
Tiles = Annotated[
    str | None,
    Option(metavar="URL", help="Background tiles that the report's map loads, with {z}, {x}, {y}."),
]
Now = Annotated[
    str | None, Option(metavar="TIME", help="The time of day. What has happened by then stays.")
]
Promise = Annotated[
    float | None, Option(metavar="MIN", help="How far the pickup of a planned trip may move.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers share the work.")
]
