"""Reads reference values, such as the best known objectives, and tabulates the gaps to them."""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from darpmip.io.figure_table import FigureTable, Row
from darpmip.io.files import read_text, write_text
from darpmip.io.text_tables import csv_table
from darpmip.problem.errors import InputError
from darpmip.problem.plan import relative_gap
from darpmip.studies.bench.runs import Run

References = dict[tuple[str, str], float]
"""References map a problem and the name of an instance's file to an objective."""

ROUNDING = 0.01  # published values have two decimals, rounded or cut off

SUMMARY_KEYS = ("file", "method")
# The figures of the summary, each with its format
SUMMARY_FIGURES = {
    "runs": "d",
    "complete": "d",
    "proven": "d",
    "at reference": "d",
    "objective": ".2f",
    "gap %": "z.3f",
    "worst gap %": "z.3f",
    "seconds": ".1f",
    "certified gap %": ".2f",
    "bound": ".2f",
}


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
    """Write `runs.csv`, and the summary as CSV, Markdown and LaTeX. Return the Markdown."""
    runs = sorted(runs, key=lambda run: (_natural_sort_key(run.file), run.method, run.seed))
    write_text(folder / "runs.csv", _table_of_runs(runs, references))
    summary = _summary_table(runs, references)
    write_text(folder / "summary.csv", summary.as_csv())
    write_text(folder / "summary.tex", summary.as_latex())
    write_text(folder / "summary.md", summary.as_markdown())
    return summary.as_markdown()


def certified_gap(run: Run) -> float | None:
    """Return the per cent between a complete plan's objective and the run's own bound, or None."""
    if run.bound is None or not run.is_feasible:
        return None
    return 100 * relative_gap(run.objective, run.bound)


def _natural_sort_key(name: str) -> list[str]:
    """Return a key that sorts R2a before R10a."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _table_of_runs(runs: list[Run], references: References) -> str:
    """Return CSV with a row for each run."""
    rows = []
    for run in runs:
        reference = references.get((run.problem, run.file))
        gaps = gap_to_reference(run, references), certified_gap(run)
        rows.append((*run.model_dump().values(), reference, *gaps))
    return csv_table((*Run.model_fields, "reference", "gap", "certified_gap"), rows)


def _summary_table(runs: list[Run], references: References) -> FigureTable:
    """Return a row for each file and method, and then a total for each method."""
    by_file, by_method = defaultdict(list), defaultdict(list)
    for run in runs:
        by_file[run.file, run.method].append(run)
        by_method["all", run.method].append(run)

    def rows(groups: dict[tuple[str, str], list[Run]]) -> list[Row]:
        return [Row(keys, _summary_figures(group, references)) for keys, group in groups.items()]

    return FigureTable(SUMMARY_KEYS, SUMMARY_FIGURES, rows(by_file), totals=rows(by_method))


def _summary_figures(runs: list[Run], references: References) -> list[float | None]:
    """Return the values of `SUMMARY_FIGURES` for a group of runs."""
    gaps = []
    at_reference = 0
    for run in runs:
        gap = gap_to_reference(run, references)
        if gap is not None:
            gaps.append(gap)
            if gap * abs(references[run.problem, run.file]) <= 100 * ROUNDING:
                at_reference += 1
    certified_gaps = [gap for gap in map(certified_gap, runs) if gap is not None]
    bounds = [run.bound for run in runs if run.bound is not None]
    return [
        len(runs),
        sum(run.is_feasible for run in runs),
        sum(run.status == "optimal" for run in runs),
        at_reference if gaps else None,
        fmean(run.objective for run in runs),
        fmean(gaps) if gaps else None,
        max(gaps, default=None),
        fmean(run.seconds for run in runs),
        fmean(certified_gaps) if certified_gaps else None,
        fmean(bounds) if len(bounds) == len(runs) else None,
    ]
