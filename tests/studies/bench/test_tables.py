import csv

import pytest

from darpmip.studies.bench.runs import Run
from darpmip.studies.bench.tables import write_tables


def run(file, objective, bound, seed=0, status="feasible"):
    outcome = {"status": status, "objective": objective, "bound": bound, "unserved": 0}
    effort = {"seconds": 2.0, "first_plan_seconds": 0.1, "iterations": 9}
    return Run(problem="darp", file=file, method="exact", seed=seed, plan="", **outcome, **effort)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_three_formats_hold_the_same_figures(tmp_path):
    runs = [run("a_1", 100, 96), run("a_1", 98, 98, seed=1, status="optimal"), run("b", 50, None)]
    markdown = write_tables(tmp_path, runs, {("darp", "a_1"): 100})
    figures = ["2", "2", "1", "2", "99.00", "-1.000", "0.000", "2.0", "2.00", "97.00"]
    assert f"| a_1 | exact | {' | '.join(figures)} |" in markdown.splitlines()
    assert markdown == (tmp_path / "summary.md").read_text()

    latex = (tmp_path / "summary.tex").read_text().splitlines()
    assert rf"a\_1 & exact & {' & '.join(figures).replace('-', '$-$')} \\" in latex
    assert latex[-3].startswith(r"\textbf{all} & exact & 3 & 3 & 1 &")

    first, second, total = rows_of(tmp_path / "summary.csv")
    assert [float(cell) for cell in list(first.values())[2:]] == [*map(float, figures)]
    assert (second["certified gap %"], second["gap %"], total["bound"]) == ("", "", "")
    assert [row["certified_gap"] for row in rows_of(tmp_path / "runs.csv")] == ["4.0", "0.0", ""]


@pytest.mark.parametrize(
    ("name", "markdown", "latex"),
    [
        ("a|b_c", r"a\|b_c", r"a\textbar{}b\_c"),
        ("_50%&$#", r"\_50%\&\$#", r"\_50\%\&\$\#"),
        ("[x]\n<b>", r"\[x\] \<b\>", r"{[}x] \textless{}b\textgreater{}"),
        (r"\input{x}", r"\\input{x}", r"\textbackslash{}input\{x\}"),
    ],
)
def test_a_files_name_stays_text(tmp_path, name, markdown, latex):
    assert f"\n| {markdown} | exact |" in write_tables(tmp_path, [run(name, 1, 1)], {})
    assert f"\n{latex} & exact &" in (tmp_path / "summary.tex").read_text()
