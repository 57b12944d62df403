"""Makes the runs of a benchmark, and saves each one as it ends so that the benchmark can resume.

A *run* is one solve of one instance, by one method and with one seed. It is saved as two files in
the folder `runs`: NAME.json with its figures, and NAME.plan.json with its plan.
"""

import contextlib
import hashlib
import itertools
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from darpmip.io.files import make_folder, read_text, write_text
from darpmip.io.json_document import format_document, parse_document
from darpmip.io.parameters import read_parameters
from darpmip.io.plan_json import read_plan
from darpmip.io.python_files import names_a_file
from darpmip.io.validation import validated
from darpmip.methods.cluster import connect
from darpmip.methods.options import settings_for
from darpmip.methods.result import Result
from darpmip.methods.solving import solve_instance
from darpmip.problem.checker import check
from darpmip.problem.errors import InputError
from darpmip.problem.fields import FrozenModel
from darpmip.problem.instance import Instance
from darpmip.studies.bench.distributed import Solves, solve_all

FORMAT = "darpmip-run/1"
OBJECTIVE_TOLERANCE = 1e-3


class Run(FrozenModel):
    """A Run holds the figures of one solve. `file` is the name of the instance's file."""

    problem: str
    file: str
    method: str
    seed: int
    status: str
    objective: float
    bound: float | None
    unserved: int
    seconds: float
    first_plan_seconds: float | None  # until the first complete plan; None if there was none
    iterations: int
    plan: str  # the name of the plan's file, which lies beside the run's

    @property
    def is_feasible(self) -> bool:
        """Whether the plan is complete and meets every rule."""
        return self.status in ("optimal", "feasible")

    def __str__(self) -> str:
        outcome = f"{self.status} {self.objective:.3f} in {self.seconds:.1f} s"
        return f"{self.file} {self.method} seed {self.seed}: {outcome}"


class Benchmark:
    """A Benchmark is the set of runs of every file, with every method and every seed.

    Creating one reads and validates all of the input, so that no error in it appears halfway.

    Args:
        read: The function that reads an instance from one of the `files`.
        seeds: The number of seeds, which are counted from 0.
        options: The options of `darpmip.solve` that all runs share.
    """

    def __init__(
        self,
        folder: Path,
        files: Sequence[Path],
        read: Callable[[Path], Instance],
        methods: Sequence[str],
        seeds: int,
        options: dict[str, Any],
    ) -> None:
        for name, count in Counter(file.name for file in files).items():
            if count > 1:
                raise InputError(f"{name}: {count} instances have this name")
        self.folder = folder / "runs"
        self.seeds = seeds
        self.instances = {file.name: read(file) for file in files}
        self.heuristic = options["heuristic"]

        parameter_file = options["parameters"]
        if parameter_file:
            options = options | {"parameters": read_parameters(parameter_file, self.heuristic)}
        self.options_by_method = {method: _options_for(method, options) for method in methods}
        for instance in self.instances.values():
            for method_options in self.options_by_method.values():
                settings_for(instance, method_options, parameter_file)  # refuses bad options

        self.search_code = ""  # the text of the file, if the user has written the search
        if names_a_file(self.heuristic):
            self.search_code = read_text(self.heuristic.rpartition(":")[0])
        make_folder(self.folder)

    def __len__(self) -> int:
        return len(self.instances) * len(self.options_by_method) * self.seeds

    def run(self, scheduler: str | None = None) -> Iterator[Run]:
        """Yield the runs that were saved before, and then the others as they end.

        Ctrl-C ends the iteration early. `scheduler` is the address of a Dask cluster to run on.
        """
        pending = {}  # the solves that remain, by the name of the run's file
        instance_names = {}
        combinations = itertools.product(range(self.seeds), self.instances, self.options_by_method)
        for seed, instance_name, method in combinations:
            instance = self.instances[instance_name]
            options = self.options_by_method[method] | {"seed": seed}
            run_name = self._run_name(instance_name, options)
            if (self.folder / run_name).exists():
                yield _read_run(self.folder / run_name, instance)
            else:
                pending[run_name] = instance, options
                instance_names[run_name] = instance_name

        with contextlib.suppress(KeyboardInterrupt):
            for run_name, result in self._solve(pending, scheduler if pending else None):
                if result.interrupted:
                    return
                instance, options = pending[run_name]
                _write_run(self.folder / run_name, instance_names[run_name], options, result)
                yield _read_run(self.folder / run_name, instance)

    def _run_name(self, instance_name: str, options: dict[str, Any]) -> str:
        """Return the name of a run's file.

        The name has a hash of all that defines the run, so a saved run is not reused after the
        instance, the options or the code of a user's search have changed.
        """
        content = self.instances[instance_name].model_dump_json()
        definition = instance_name + content + json.dumps(options) + self.search_code
        digest = hashlib.sha256(definition.encode()).hexdigest()[:8]
        return f"{Path(instance_name).stem}-{options['method']}-{options['seed']}-{digest}.json"

    def _solve(self, solves: Solves, scheduler: str | None) -> Iterator[tuple[str, Result]]:
        """Yield the name and the result of each solve, made on a cluster or on this machine."""
        if self.search_code and scheduler is not None:
            raise InputError("a search of your own takes no scheduler")
        with connect(scheduler) as cluster:
            if cluster:
                cluster.prepare([instance for instance, _ in solves.values()], self.heuristic)
                yield from solve_all(cluster, solves)
            else:
                for name, (instance, options) in solves.items():
                    yield name, solve_instance(instance, **options)


def _options_for(method: str, shared: dict[str, Any]) -> dict[str, Any]:
    """Return the options of one method's runs. Only the exact method takes a formulation."""
    options = shared | {"method": method}
    if method != "exact":
        options["formulation"] = None
    return options


def _write_run(path: Path, instance_name: str, options: dict[str, Any], result: Result) -> None:
    plan = path.with_suffix(".plan.json")
    result.save(plan)
    times_of_complete_plans = (step.seconds for step in result.history if not step.shortfall)
    run = Run(
        problem=result.instance.problem,
        file=instance_name,
        method=options["method"],
        seed=options["seed"],
        status=result.status,
        objective=result.objective,
        bound=result.bound,
        unserved=len(result.plan.unserved) - int(result.figures.get("outsourced", 0)),
        seconds=result.seconds,
        first_plan_seconds=next(times_of_complete_plans, None),
        iterations=result.iterations,
        plan=plan.name,
    )
    write_text(path, format_document(FORMAT, run.model_dump()))


def _read_run(path: Path, instance: Instance) -> Run:
    """Read a saved run, and have the checker confirm its status and objective on the saved plan."""
    run = validated(Run, parse_document(read_text(path), path, FORMAT), path)
    verdict = check(instance, read_plan(path.with_name(run.plan)))
    objective_differs = abs(verdict.objective - run.objective) > OBJECTIVE_TOLERANCE
    if verdict.ok != run.is_feasible or objective_differs:
        raise InputError(f"{path}: the saved plan does not bear it out; delete it to run it again")
    return run
