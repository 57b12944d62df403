"""Reference values in, tables of gaps out."""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from darpmip.io.files import read_text, write_text
from darpmip.io.text_tables import csv_table
from darpmip.problem.errors import InputError
from darpmip.problem.plan import relative_gap
from darpmip.studies.bench.runs import Run

References = dict[tuple[str, str], float]

ROUNDING = 0.01  # published values have two decimals, rounded or cut off


def read_references(path: Path) -> References:
    """Values by problem and file name, without its folder."""
    rows = csv.DictReader(io.StringIO(read_text(path), newline=""), restval="")
    references = {}
    try:
        rows.fieldnames = [name.strip().lower() for name in rows.fieldnames or ()]
        if missing := {"problem", "file", "objective"}.difference(rows.fieldnames):
            raise ValueError(f"the header lacks {', '.join(sorted(missing))}")
        for row in rows:
            problem, file, text = (row[name].strip() for name in ("problem", "file", "objective"))
            if not (problem or file or text):
                continue
            if not math.isfinite(value := float(text)) or not value:
                raise ValueError(f"no gap can be measured against {text}")
            references[problem.lower(), Path(file).name] = value
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {rows.line_num}: {error}") from None
    return references


def gap(run: Run, references: References) -> float | None:
    """In per cent; positive if the run is worse. An incomplete plan has none."""
    reference = references.get((run.problem, run.file))
    if reference is None or run.status not in ("optimal", "feasible"):
        return None
    return 100 * (run.objective - reference) / abs(reference) * (-1 if run.problem == "sarp" else 1)


def write_tables(folder: Path, runs: Sequence[Run], references: References) -> str:
    """Write `runs.csv` and `summary.md`, and return the summary."""
    runs = sorted(runs, key=lambda run: (_natural(run.file), run.method, run.seed))
    rows = [
        (*run.model_dump().values(), references.get((run.problem, run.file)), gap(run, references))
        for run in runs
    ]
    write_text(folder / "runs.csv", csv_table((*Run.model_fields, "reference", "gap"), rows))

    groups = defaultdict(list)
    for run in runs:
        groups[run.file, run.method].append(run)
    for run in runs:
        groups["**all**", run.method].append(run)
    header = ["file", "method", "runs", "complete", "proven", "at reference"]
    header += ["objective", "gap %", "worst gap %", "seconds", "certified gap %"]
    lines = [header, ["---"] * 2 + ["---:"] * (len(header) - 2)]
    lines += [[*key, *_summary(group, references)] for key, group in groups.items()]
    summary = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    write_text(folder / "summary.md", summary)
    return summary


def _natural(name: str) -> list[str]:
    """A key that sorts R2a before R10a."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _summary(runs: list[Run], references: References) -> list[str]:
    gaps = [(value, run) for run in runs if (value := gap(run, references)) is not None]
    reached = sum(value * abs(references[r.problem, r.file]) <= 100 * ROUNDING for value, r in gaps)
    bounded = [r for r in runs if r.bound is not None and r.status in ("optimal", "feasible")]
    certified = [100 * relative_gap(run.objective, run.bound or 0.0) for run in bounded]
    return [
        str(len(runs)),
        str(sum(run.status in ("optimal", "feasible") for run in runs)),
        str(sum(run.status == "optimal" for run in runs)),
        str(reached) if gaps else "",
        f"{fmean(run.objective for run in runs):.2f}",
        f"{fmean(value for value, _ in gaps):z.3f}" if gaps else "",
        f"{max(value for value, _ in gaps):z.3f}" if gaps else "",
        f"{fmean(run.seconds for run in runs):.1f}",
        f"{fmean(certified):.2f}" if certified else "",
    ]
