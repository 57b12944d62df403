"""Replaces an instance and its plan together.

No file system replaces two files in one step. So the new plan first waits beside the old one, in a
note that names the new instance. Replacing the instance is the step that decides: from then on,
whoever reads the plan finds the note true, and finishes the work.
"""

import contextlib
import hashlib
import json
import os
from pathlib import Path

from darpmip.io.files import FilePath, require_writable, write_text
from darpmip.problem.errors import InputError


def write_both(
    instance_path: FilePath, instance_text: str, plan_path: FilePath, plan_text: str
) -> None:
    instance_file, plan_file = Path(instance_path).resolve(), Path(plan_path).resolve()
    if instance_file == plan_file:
        raise InputError(f"{plan_path}: the instance and the plan need a file each")
    for path in (instance_path, plan_path):
        require_writable(path)
    finish_writing(plan_file)
    note = {
        "instance": os.path.relpath(instance_file, plan_file.parent),
        "new_instance": _digest(instance_text.encode()),
        "old_plan": _digest_of(plan_file),
        "new_plan": plan_text,
    }
    write_text(_note_of(plan_file), json.dumps(note))
    try:
        write_text(instance_path, instance_text)
    finally:
        finish_writing(plan_file)
        _note_of(plan_file).unlink(missing_ok=True)


def finish_writing(plan_path: FilePath) -> None:
    """Put a waiting plan in place, if its instance is in place."""
    plan_file = Path(plan_path).resolve()
    try:
        note = json.loads(_note_of(plan_file).read_bytes())
        is_decided = _digest_of(plan_file.parent / note["instance"]) == note["new_instance"]
        is_waiting, text = _digest_of(plan_file) == note["old_plan"], str(note["new_plan"])
    except (OSError, ValueError, LookupError, TypeError):
        return
    if is_decided and is_waiting:
        write_text(plan_file, text)
        _note_of(plan_file).unlink(missing_ok=True)


def _note_of(plan_file: Path) -> Path:
    return plan_file.with_name(f".{plan_file.name}.darpmip-next")


def _digest_of(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        return _digest(path.read_bytes()) if path.is_file() else None
    return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
