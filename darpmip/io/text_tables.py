"""This module formats figures and tables as plain text, and makes a user's text safe to show."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from darpmip.problem.instance import Instance
    from darpmip.problem.plan import Plan

# A figure is in minutes if its name ends with one of these words.
UNITS = {"duration": "min", "time": "min", "lateness": "min", "hub": "min"}
# A wider relative gap says more about the bound than about the plan.
MAX_INFORMATIVE_GAP = 0.25
# These figures add up to the figure "money". Each has the word for what it pays for.
MONEY = {
    "duration_cost": "hours",
    "distance_cost": "distance",
    "fixed_cost": "vehicles",
    "outsourcing_cost": "taxis",
}
# XML and HTML cannot hold these characters.
ILLEGAL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# A spreadsheet takes a cell for a formula if it begins with one of these characters.
FORMULA_STARTS = tuple("=+-@\t\r")


def key_figures(
    instance: "Instance", plan: "Plan", figures: dict[str, float]
) -> list[tuple[str, str]]:
    """Return each of the checker's figures as a label and a value with its unit."""
    travel = instance.travel
    remaining = dict(figures)
    goal = "profit" if instance.problem == "sarp" else "cost"
    rows = [("objective", f"{remaining.pop('objective'):.4f} ({goal})")]
    if plan.bound is not None:
        gap = "" if plan.gap is None else f" (gap {plan.gap:.2%})"
        if plan.gap is not None and plan.gap > MAX_INFORMATIVE_GAP:
            gap += ": a weak bound, which says little about the plan"
        rows.append(("bound", f"{plan.bound:.4f}{gap}"))
    rows.append(("served", f"{remaining.pop('served'):.0f} of {len(instance.requests)}"))
    rows.append(
        ("vehicles used", f"{remaining.pop('vehicles_used'):.0f} of {len(instance.vehicles)}")
    )
    units = UNITS | {"distance": travel.unit_of_distance}
    for name, value in remaining.items():
        form = {"coverage": ".1%", "transfers": ".0f", "outsourced": ".0f"}.get(name, "z.2f")
        unit = units.get(name.split("_")[-1], "") if travel.is_geographic else ""
        rows.append((name.replace("_", " "), f"{value:{form}} {unit}".strip()))
    return rows


def day_figures(
    instance: "Instance", plan: "Plan", figures: dict[str, float]
) -> list[tuple[str, str]]:
    """Return the few figures that a planner looks at, each as a label and a value."""
    by_label = dict(key_figures(instance, plan, figures))
    distance_labels = {"km": "kilometres", "min": "minutes driven"}
    distance_label = distance_labels.get(instance.travel.unit_of_distance, "distance")
    hours = figures["duration"] / 60
    rows = [("trips", by_label["served"])]
    if "outsourced" in figures:
        rows.append(("by taxi", by_label["outsourced"]))
    rows += [("vehicles", by_label["vehicles used"]), ("driver-hours", f"{hours:,.1f}")]
    if hours:
        rows.append(("trips/vehicle-hour", f"{figures['served'] / hours:,.2f}"))
    rows.append((distance_label, f"{figures['distance']:,.1f}"))
    if "money" in figures:
        rows.append(("money", _money_text(figures)))
    if figures["objective"] != figures.get("money", figures["distance"]):
        rows.append(("objective", by_label["objective"]))
    if plan.gap is not None:
        rows.append(("room to improve", _room_to_improve(plan.status, plan.gap)))
    return rows


def _room_to_improve(status: str, gap: float) -> str:
    """Say in a planner's words by how much another plan could be better, given the gap."""
    if status == "optimal":
        return "none: no plan is better"
    if gap > MAX_INFORMATIVE_GAP:
        return "not known: this run proved no useful limit"
    return f"no plan is more than {math.ceil(1000 * gap) / 10:.1f}% better"


def _money_text(figures: dict[str, float]) -> str:
    """Return the day's money, with its parts if it has several."""
    parts = [f"{what} {figures[name]:,.2f}" for name, what in MONEY.items() if figures.get(name)]
    return f"{figures['money']:,.2f}" + (f" ({', '.join(parts)})" if len(parts) > 1 else "")


def text_table(header: Sequence[str], rows: Sequence[Sequence[object]], left: bool = False) -> str:
    """Return a table whose first column is aligned left, and the others right unless `left`."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    first_width, *other_widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    align = str.ljust if left else str.rjust
    lines = (
        "  ".join([row[0].ljust(first_width), *map(align, row[1:], other_widths)]) for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def csv_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return a table as CSV, in which a spreadsheet cannot take any text for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(_csv_text(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue()


def _csv_text(text: str) -> str:
    return xml_safe(f"'{text}" if text.startswith(FORMULA_STARTS) else text)


def xml_safe(text: object) -> str:
    """Return a user's text with a space for each character that XML or HTML cannot hold."""
    return ILLEGAL_CHARACTERS.sub(" ", str(text))


def printable(text: str) -> str:
    """Return a user's text with control characters escaped, so that a terminal ignores them."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
