"""The parameters of a search, from a mapping or a TOML file."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from typing import Any, get_type_hints

from pydantic import BaseModel, create_model

from darpmip.io.files import FilePath, read_text
from darpmip.io.validation import validated
from darpmip.problem.errors import InputError

Overrides = Mapping[str, Any] | FilePath | None


def read_parameters(path: FilePath, heuristic: str) -> dict[str, Any]:
    """A file has them at its top, or in a table named after the heuristic."""
    try:
        content = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    tables = [name for name, value in content.items() if isinstance(value, dict)]
    if tables and not isinstance(content.get(heuristic), dict):
        raise InputError(f"{path}: has no table [{heuristic}], only {', '.join(tables)}")
    common = {name: value for name, value in content.items() if name not in tables}
    return common | content.get(heuristic, {}) if tables else common


def changed_parameters(defaults: Any, changes: Overrides, heuristic: str, source: object) -> Any:
    """The named tuple `defaults` with some fields changed."""
    if isinstance(changes, str | os.PathLike):
        source, changes = changes, read_parameters(changes, heuristic)
    if not changes:
        return defaults

    known = getattr(defaults, "_fields", ())
    for name in (name for name in changes if name not in known):
        alike = difflib.get_close_matches(name, known, n=1)
        hint = f"did you mean {alike[0]}?" if alike else f"it has {', '.join(known) or 'none'}"
        raise InputError(f"{source}: {heuristic} has no parameter {name!r}; {hint}")
    hints = get_type_hints(type(defaults), include_extras=True)
    fields: dict[str, Any] = {name: (hints[name], ...) for name in changes}
    model: type[BaseModel] = create_model("Parameters", **fields)
    return defaults._replace(**dict(validated(model, dict(changes), source)))
