"""Plain text for summaries that print the same in a terminal, a log and a notebook."""

import csv
import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from darpmip.problem.instance import Instance
    from darpmip.problem.plan import Plan

UNITS = {"distance": "km", "duration": "min", "time": "min", "lateness": "min", "hub": "min"}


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
    # Without distances, a matrix's times stand in for them.
    units = UNITS | ({"distance": "min"} if travel.time and not travel.distance else {})
    for name, value in rest.items():
        form = {"coverage": ".1%", "transfers": ".0f"}.get(name, "z.2f")
        unit = units.get(name.split("_")[-1], "") if travel.is_geographic else ""
        rows.append((name.replace("_", " "), f"{value:{form}} {unit}".strip()))
    return rows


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
            f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
            for cell in row
        )
    return text.getvalue()


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
