"""This module reads and writes plans as JSON. docs/formats.md describes the format."""

from pathlib import Path

from darpmip.io.file_pairs import finish_writing
from darpmip.io.files import FilePath, read_text, write_text
from darpmip.io.json_document import format_document, parse_document
from darpmip.io.validation import validated
from darpmip.problem.plan import Plan

FORMAT = "darpmip-plan/1"


def read_plan(path: FilePath) -> Plan:
    """Read a plan file. Only its form is validated; `check` tests it against an instance."""
    finish_writing(path)
    return validated(Plan, parse_document(read_text(path), Path(path), FORMAT), path)


def write_plan(plan: Plan, path: FilePath) -> None:
    """Save a plan as JSON."""
    write_text(path, format_plan(plan))


def format_plan(plan: Plan) -> str:
    """Return a plan as JSON text. The bound is written even if it is None."""
    head = {"status": plan.status, "objective": plan.objective, "bound": plan.bound}
    content = head | plan.model_dump(mode="json", exclude_none=True)
    return format_document(FORMAT, content)
