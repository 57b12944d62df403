"""Runs that are saved one by one, so that a benchmark can resume."""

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
from darpmip.io.search_file import names_a_file
from darpmip.io.validation import validated
from darpmip.methods.choosing import settings_for
from darpmip.methods.cluster import connect
from darpmip.methods.compilation import variant_of
from darpmip.methods.result import Result
from darpmip.methods.solving import solve_instance
from darpmip.problem.checker import check
from darpmip.problem.errors import InputError
from darpmip.problem.fields import FrozenModel
from darpmip.problem.instance import Instance
from darpmip.studies.bench.distributed import Solves, solve_all

FORMAT = "darpmip-run/1"


class Run(FrozenModel):
    problem: str
    file: str
    method: str
    seed: int
    status: str
    objective: float
    bound: float | None
    unserved: int
    seconds: float
    first_plan_seconds: float | None  # until a plan served all that it must
    iterations: int
    plan: str  # its file, beside the run's

    def __str__(self) -> str:
        outcome = f"{self.status} {self.objective:.3f} in {self.seconds:.1f} s"
        return f"{self.file} {self.method} seed {self.seed}: {outcome}"


class Benchmark:
    """Everything that can be wrong with the input is found before the first run."""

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
        self.folder, self.seeds = folder / "runs", seeds
        self.instances = {file.name: read(file) for file in files}
        self.heuristic, file = options["heuristic"], options["parameters"]
        options = options | {"parameters": file and read_parameters(file, self.heuristic)}
        self.options = {
            method: options
            | {"method": method}
            | ({} if method == "exact" else {"formulation": None})
            for method in methods
        }
        for instance, chosen in itertools.product(self.instances.values(), self.options.values()):
            settings_for(instance, chosen, file)
        # A run of a user's search is out of date once its file has changed.
        self.code = (
            read_text(self.heuristic.rpartition(":")[0]) if names_a_file(self.heuristic) else ""
        )
        make_folder(self.folder)

    def __len__(self) -> int:
        return len(self.instances) * len(self.options) * self.seeds

    def run(self, scheduler: str | None = None) -> Iterator[Run]:
        """The runs that were made before, then the others as they end. Ctrl-C ends it early."""
        solves, names = {}, {}
        for seed, name, method in itertools.product(
            range(self.seeds), self.instances, self.options
        ):
            instance, options = self.instances[name], self.options[method] | {"seed": seed}
            # A run is known by all that defines it, so that other settings never reuse it.
            definition = name + instance.model_dump_json() + json.dumps(options) + self.code
            digest = hashlib.sha256(definition.encode()).hexdigest()[:8]
            key = f"{Path(name).stem}-{method}-{seed}-{digest}.json"
            if (self.folder / key).exists():
                yield _read(self.folder / key, instance)
            else:
                solves[key], names[key] = (instance, options), name
        with contextlib.suppress(KeyboardInterrupt):
            for key, result in self._solve(solves, scheduler if solves else None):
                if result.interrupted:
                    return
                _write(self.folder / key, names[key], solves[key][1], result)
                yield _read(self.folder / key, solves[key][0])

    def _solve(self, solves: Solves, scheduler: str | None) -> Iterator[tuple[str, Result]]:
        if self.code and scheduler is not None:
            raise InputError("a search of your own takes no scheduler")
        with connect(scheduler) as cluster:
            if cluster:
                cluster.prepare(
                    (variant_of(instance) for instance, _ in solves.values()), self.heuristic
                )
                yield from solve_all(cluster, solves)
            else:
                for key, (instance, options) in solves.items():
                    yield key, solve_instance(instance, **options)


def _write(path: Path, name: str, options: dict[str, Any], result: Result) -> None:
    plan = path.with_suffix(".plan.json")
    result.save(plan)
    complete = (step.seconds for step in result.history if not step.shortfall)
    run = Run(
        problem=result.instance.problem,
        file=name,
        method=options["method"],
        seed=options["seed"],
        status=result.status,
        objective=result.objective,
        bound=result.bound,
        unserved=len(result.plan.unserved),
        seconds=result.seconds,
        first_plan_seconds=next(complete, None),
        iterations=result.iterations,
        plan=plan.name,
    )
    write_text(path, format_document(FORMAT, run.model_dump()))


def _read(path: Path, instance: Instance) -> Run:
    """A saved run, once the checker agrees with it about the saved plan."""
    run = validated(Run, parse_document(read_text(path), path, FORMAT), path)
    verdict = check(instance, read_plan(path.with_name(run.plan)))
    claims_feasible = run.status in ("optimal", "feasible")
    if verdict.ok != claims_feasible or abs(verdict.objective - run.objective) > 1e-3:
        raise InputError(f"{path}: the saved plan does not bear it out; delete it to run it again")
    return run
