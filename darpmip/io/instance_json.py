"""This module reads and writes instances as JSON. docs/formats.md describes the format."""

from pathlib import Path
from typing import Any

from darpmip.io.files import FilePath, write_text
from darpmip.io.json_document import format_document, parse_document
from darpmip.io.validation import Location, dotted, validated
from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES, Instance

FORMAT = "darpmip-instance/1"
# A field with this default value is not written, so that the first release can still read an
# instance that uses no operating rules.
OMITTED_DEFAULTS = {
    "breaks": [],
    "returns": True,
    "skills": [],
    "needs": [],
    "private": False,
    "priority": 1,
    "setup": 0,
    "last_in_first_out": False,
    "apart_from": [],
    "stay": 0,
}


def parse_instance(text: str, source: Path) -> Instance:
    content = parse_document(text, source, FORMAT)
    for name, limit in (("requests", MAX_REQUESTS), ("vehicles", MAX_VEHICLES)):
        if isinstance(items := content.get(name), list) and len(items) > limit:
            raise InputError(f"{source}: {name}: there are {len(items):,}; the most is {limit:,}")
    return validated(Instance, content, source, lambda location: _with_id(content, location))


def _with_id(content: Any, location: Location) -> str:
    """Return a location with the id of its request or vehicle, which is easier to search for."""
    try:
        return f"{dotted(location)} (id {content[location[0]][location[1]]['id']!r})"
    except (LookupError, TypeError):
        return dotted(location)


def format_instance(instance: Instance) -> str:
    """Return an instance as JSON text, without the fields that it does not use."""
    excluded = {} if instance.problem == "sarp" else {"requests": {"__all__": {"kind"}}}
    content = instance.model_dump(mode="json", exclude_none=True, exclude=excluded)
    stops = [request[end] for request in content["requests"] for end in ("pickup", "dropoff")]
    for item in (*content["vehicles"], *content["requests"], *stops):
        for name, default in OMITTED_DEFAULTS.items():
            if item.get(name) == default:
                del item[name]
    if instance.problem == "darp":
        content["rules"] = instance.rules.model_dump(exclude_defaults=True)
    return format_document(FORMAT, content)


def write_instance(instance: Instance, path: FilePath) -> None:
    """Save an instance as JSON."""
    write_text(path, format_instance(instance))
