"""This module replaces an instance file and its plan file together, so that they always match.

No file system replaces two files in one step, so a write-ahead journal is used. The new plan is
first written to a hidden journal file beside the old plan, with the hash of the new instance.
Replacing the instance commits the change. If the program dies after that, whoever next reads the
plan finds that the hash matches, and puts the new plan in place.
"""

import contextlib
import hashlib
import json
import os
from pathlib import Path

from darpmip.io.files import FilePath, require_writable, write_text
from darpmip.problem.errors import InputError


def write_instance_and_plan(
    instance_path: FilePath, instance_text: str, plan_path: FilePath, plan_text: str
) -> None:
    """Write an instance and its plan, so that a reader gets both new or both old."""
    instance_file, plan_file = Path(instance_path).resolve(), Path(plan_path).resolve()
    if instance_file == plan_file:
        raise InputError(f"{plan_path}: the instance and the plan need a file each")
    for path in (instance_path, plan_path):
        require_writable(path)
    finish_writing(plan_file)
    journal = {
        "instance": os.path.relpath(instance_file, plan_file.parent),
        "new_instance": _digest(instance_text.encode()),
        "old_plan": _digest_of(plan_file),
        "new_plan": plan_text,
    }
    write_text(_journal_of(plan_file), json.dumps(journal))
    try:
        write_text(instance_path, instance_text)
    finally:
        finish_writing(plan_file)
        _journal_of(plan_file).unlink(missing_ok=True)


def finish_writing(plan_path: FilePath) -> None:
    """Put a journal's plan in place if its instance was written. Otherwise do nothing."""
    plan_file = Path(plan_path).resolve()
    try:
        journal = json.loads(_journal_of(plan_file).read_bytes())
        is_committed = _digest_of(plan_file.parent / journal["instance"]) == journal["new_instance"]
        is_pending = _digest_of(plan_file) == journal["old_plan"]
        text = str(journal["new_plan"])
    except (OSError, ValueError, LookupError, TypeError):
        return
    if is_committed and is_pending:
        write_text(plan_file, text)
        _journal_of(plan_file).unlink(missing_ok=True)


def _journal_of(plan_file: Path) -> Path:
    return plan_file.with_name(f".{plan_file.name}.darpmip-next")


def _digest_of(path: Path) -> str | None:
    """Return the hash of a file's content, or None if it is not a readable file."""
    with contextlib.suppress(OSError):
        return _digest(path.read_bytes()) if path.is_file() else None
    return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
