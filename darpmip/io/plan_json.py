"""The JSON plan format."""

from pathlib import Path

from darpmip.io.file_pairs import finish_writing
from darpmip.io.files import FilePath, read_text, write_text
from darpmip.io.json_document import format_document, parse_document
from darpmip.io.validation import validated
from darpmip.problem.plan import Plan

FORMAT = "darpmip-plan/1"


def read_plan(path: FilePath) -> Plan:
    """Read a plan file. Whether the plan is any good is for `check` to say."""
    finish_writing(path)
    return validated(Plan, parse_document(read_text(path), Path(path), FORMAT), path)


def write_plan(plan: Plan, path: FilePath) -> None:
    """Save a plan as JSON."""
    write_text(path, format_plan(plan))


def format_plan(plan: Plan) -> str:
    head = {"status": plan.status, "objective": plan.objective, "bound": plan.bound}
    content = head | plan.model_dump(mode="json", exclude_none=True)
    return format_document(FORMAT, content)
