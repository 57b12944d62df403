"""Plain text for summaries that print the same in a terminal, a log and a notebook."""

import csv
import io
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from darpmip.problem.instance import Instance
    from darpmip.problem.plan import Plan

UNITS = {"duration": "min", "time": "min", "lateness": "min", "hub": "min"}
ILLEGAL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def key_figures(
    instance: "Instance", plan: "Plan", figures: dict[str, float]
) -> list[tuple[str, str]]:
    """Each figure's name and its value in words."""
    travel, rest = instance.travel, dict(figures)
    goal = "profit" if instance.problem == "sarp" else "cost"
    rows = [("objective", f"{rest.pop('objective'):.4f} ({goal})")]
    if plan.bound is not None:
        gap = "" if plan.gap is None else f" (gap {plan.gap:.2%})"
        rows.append(("bound", f"{plan.bound:.4f}{gap}"))
    rows.append(("served", f"{rest.pop('served'):.0f} of {len(instance.requests)}"))
    rows.append(("vehicles used", f"{rest.pop('vehicles_used'):.0f} of {len(instance.vehicles)}"))
    units = UNITS | {"distance": travel.unit_of_distance}
    for name, value in rest.items():
        form = {"coverage": ".1%", "transfers": ".0f"}.get(name, "z.2f")
        unit = units.get(name.split("_")[-1], "") if travel.is_geographic else ""
        rows.append((name.replace("_", " "), f"{value:{form}} {unit}".strip()))
    return rows


def day_figures(
    instance: "Instance", plan: "Plan", figures: dict[str, float]
) -> list[tuple[str, str]]:
    """The few that a planner looks at."""
    every, unit = dict(key_figures(instance, plan, figures)), instance.travel.unit_of_distance
    rows = [
        ("trips", every["served"]),
        ("vehicles", every["vehicles used"]),
        ("hours", f"{figures['duration'] / 60:,.1f}"),
        (
            {"km": "kilometres", "min": "minutes driven"}.get(unit, "distance"),
            f"{figures['distance']:,.1f}",
        ),
    ]
    if figures["objective"] != figures["distance"]:
        rows.append(("objective", every["objective"]))
    return [*rows, ("bound", every["bound"])] if "bound" in every else rows


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]], left: bool = False) -> str:
    """Aligned columns: the first to the left, and the others to the right unless `left`."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    align = str.ljust if left else str.rjust
    lines = ("  ".join([row[0].ljust(first), *map(align, row[1:], others)]) for row in cells)
    return "\n".join(line.rstrip() for line in lines)


def csv_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(
            legible("'" * cell.startswith(tuple("=+-@\t\r")) + cell)
            if isinstance(cell, str)
            else cell
            for cell in row
        )
    return text.getvalue()


def legible(text: object) -> str:
    """Users' text without the characters that a workbook or a page cannot hold."""
    return ILLEGAL.sub(" ", str(text))


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
