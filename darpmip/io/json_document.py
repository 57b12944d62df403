"""The JSON formats share the strict parsing, the format tag and the layout of this module."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS
from darpmip.problem.travel import MAX_PLACES

MAX_CONTAINERS = 1_000_000  # Objects and lists; the largest instance or plan has far fewer.
MATRIX_START = re.compile(r'"(time|distance|durations|distances)"\s*:\s*\[\s*\[')


def parse_document(text: str, source: Path, tag: str) -> dict[str, Any]:
    """Return the content of a document without its "format", which must be `tag` if given."""
    content = parse_object(text, source)
    if (found := content.pop("format", tag)) != tag:
        raise InputError(f"{source}: format: expected {tag!r}, not {found!r}")
    return content


def parse_object(text: str, source: Path) -> dict[str, Any]:
    """Return the JSON object in a text. Repeated keys and excessive sizes are errors."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content = dict(pairs)
        if len(content) < len(pairs):
            key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
            owner = f"with id {content['id']!r}" if "id" in content else f"of {list(content)}"
            raise InputError(f'{source}: the key "{key}" stands twice in the object {owner}')
        return content

    _require_size_within_limits(text, source)
    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cut_off = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = "the file ends too early" if cut_off else f"not valid JSON: {error.msg}"
        raise InputError(f"{source}: line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise InputError(f"{source}: the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source}: a number has too many digits") from None
    if not isinstance(content, dict):
        raise InputError(f"{source}: expected a JSON object")
    return content


def _require_size_within_limits(text: str, source: Path) -> None:
    """Refuse a text before parsing it, if its objects or numbers could exhaust the memory."""
    if text.count("{") + text.count("[") > MAX_CONTAINERS:
        cause = f"more than {MAX_CONTAINERS:,} objects and lists"
        raise InputError(f"{source}: {cause}; a day may have {MAX_REQUESTS:,} requests at most")
    for match in MATRIX_START.finditer(text):
        end_of_first_row = max(text.find("]", match.end()), 0)
        if text.count(",", match.end(), end_of_first_row) >= MAX_PLACES:
            cause = f"a matrix may have {MAX_PLACES:,} places at most"
            raise InputError(f"{source}: {match[1]}: {cause}")


def format_document(tag: str, content: dict[str, Any]) -> str:
    """Return JSON text with one vehicle, request, stop or matrix row on each line."""
    return _laid_out({"format": tag, **content}, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    """Return a value as JSON. Only the top level, and what holds a table, takes several lines."""
    if indent and not _holds_table(value):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, list):
        opens, closes = "[", "]"
        lines = [_laid_out(item, inner) for item in value]
    else:
        opens, closes = "{", "}"
        lines = [f'"{key}": {_laid_out(item, inner)}' for key, item in value.items()]
    return f"{opens}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closes}"


def _holds_table(value: Any) -> bool:
    """Tell whether a value is or contains a list of objects or of lists."""
    if isinstance(value, dict):
        return any(map(_holds_table, value.values()))
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)
