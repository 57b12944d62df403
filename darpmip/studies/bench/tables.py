"""Reads reference values, such as the best known objectives, and tabulates the gaps to them."""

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
"""References map a problem and the name of an instance's file to an objective."""

ROUNDING = 0.01  # published values have two decimals, rounded or cut off

SUMMARY_KEYS = ("file", "method")
SUMMARY_FIGURES = (
    "runs",
    "complete",
    "proven",
    "at reference",
    "objective",
    "gap %",
    "worst gap %",
    "seconds",
    "certified gap %",
)


def read_references(path: Path) -> References:
    """Read a CSV with the columns problem, file and objective. A file's folder is ignored."""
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


def gap_to_reference(run: Run, references: References) -> float | None:
    """Return by how many per cent a run is worse than its reference value.

    The gap is None if there is no reference value, or if the run's plan is incomplete.
    """
    reference = references.get((run.problem, run.file))
    if reference is None or not run.is_feasible:
        return None
    excess = 100 * (run.objective - reference) / abs(reference)
    return -excess if run.problem == "sarp" else excess  # the SARP maximises a profit


def write_tables(folder: Path, runs: Sequence[Run], references: References) -> str:
    """Write `runs.csv` and `summary.md`, and return the summary."""
    runs = sorted(runs, key=lambda run: (_natural_sort_key(run.file), run.method, run.seed))
    write_text(folder / "runs.csv", _table_of_runs(runs, references))
    summary = _summary_table(runs, references)
    write_text(folder / "summary.md", summary)
    return summary


def _natural_sort_key(name: str) -> list[str]:
    """Return a key that sorts R2a before R10a."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _table_of_runs(runs: list[Run], references: References) -> str:
    """Return CSV with a row for each run."""
    rows = []
    for run in runs:
        reference = references.get((run.problem, run.file))
        rows.append((*run.model_dump().values(), reference, gap_to_reference(run, references)))
    return csv_table((*Run.model_fields, "reference", "gap"), rows)


def _summary_table(runs: list[Run], references: References) -> str:
    """Return Markdown with a row for each file and method, and then a total for each method."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.file, run.method].append(run)
    for run in runs:
        groups["**all**", run.method].append(run)
    header = [*SUMMARY_KEYS, *SUMMARY_FIGURES]
    alignment = ["---"] * len(SUMMARY_KEYS) + ["---:"] * len(SUMMARY_FIGURES)
    rows = [[*keys, *_summary_figures(group, references)] for keys, group in groups.items()]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [header, alignment, *rows])


def _summary_figures(runs: list[Run], references: References) -> list[str]:
    """Return the cells under `SUMMARY_FIGURES` for a group of runs."""
    gaps = []
    at_reference = 0
    certified_gaps = []  # to the runs' own bounds
    for run in runs:
        gap = gap_to_reference(run, references)
        if gap is not None:
            gaps.append(gap)
            if gap * abs(references[run.problem, run.file]) <= 100 * ROUNDING:
                at_reference += 1
        if run.bound is not None and run.is_feasible:
            certified_gaps.append(100 * relative_gap(run.objective, run.bound))
    return [
        str(len(runs)),
        str(sum(run.is_feasible for run in runs)),
        str(sum(run.status == "optimal" for run in runs)),
        str(at_reference) if gaps else "",
        f"{fmean(run.objective for run in runs):.2f}",
        f"{fmean(gaps):z.3f}" if gaps else "",
        f"{max(gaps):z.3f}" if gaps else "",
        f"{fmean(run.seconds for run in runs):.1f}",
        f"{fmean(certified_gaps):.2f}" if certified_gaps else "",
    ]
