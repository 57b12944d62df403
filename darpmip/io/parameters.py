"""This module reads a user's changes to the parameters of a search, and validates them."""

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
"""New values by the name of their parameter, or the path of a TOML file that has them."""


def read_parameters(path: FilePath, heuristic: str) -> dict[str, Any]:
    """Return the parameters that a TOML file gives for one heuristic.

    Keys at the top of the file hold for every heuristic. A file with tables must have one that is
    named after this heuristic, and that table's keys take precedence.
    """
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
    """Return the named tuple `defaults` with `changes` applied.

    Each new value is validated against the annotation of its field. Errors begin with `source`, or
    with the path if `changes` is a file.
    """
    if isinstance(changes, str | os.PathLike):
        source = changes
        changes = read_parameters(changes, heuristic)
    if not changes:
        return defaults

    known = getattr(defaults, "_fields", ())
    for name in changes:
        if name not in known:
            alike = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {alike[0]}?" if alike else f"it has {', '.join(known) or 'none'}"
            raise InputError(f"{source}: {heuristic} has no parameter {name!r}; {hint}")
    hints = get_type_hints(type(defaults), include_extras=True)
    fields: dict[str, Any] = {name: (hints[name], ...) for name in changes}
    model: type[BaseModel] = create_model("Parameters", **fields)
    return defaults._replace(**dict(validated(model, dict(changes), source)))
