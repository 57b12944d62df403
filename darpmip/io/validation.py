"""Validation errors in the words of the file that caused them."""

import difflib
import reprlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from darpmip.problem.errors import InputError
from darpmip.problem.fields import Record

Model = TypeVar("Model", bound=BaseModel)
Location = Sequence[int | str]

PLAINER = {
    "tuple_type": "expected a list",
    "model_type": "expected an object",
    "float_type": "expected a number",
    "finite_number": "expected a finite number",
    "string_unicode": "expected valid Unicode text",
    "string_type": "expected text",
}


def dotted(location: Location) -> str:
    """A location as a path, such as `requests[3].pickup.window`."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def validated(
    model: type[Model], content: Any, source: object, name: Callable[[Location], str] = dotted
) -> Model:
    """`content` as a `model`, or one error with all its faults. `name` words their places."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = [
            f"{name(fault['loc'])}: {cause}" if fault["loc"] else cause
            for fault in error.errors()
            for cause in _causes(fault)
        ]
        raise InputError.listing(source, list(dict.fromkeys(faults))) from None


def _causes(fault: ErrorDetails) -> Iterator[str]:
    if fault["type"] == "value_error":
        yield from str(fault["ctx"]["error"]).splitlines()
    elif fault["type"] == "missing":
        yield "is missing"
    elif fault["type"] == "too_long":
        yield f"has more than the {fault['ctx']['max_length']} entries allowed"
    elif fault["type"] == "extra_forbidden":
        key = str(fault["loc"][-1])
        known = {name for record in Record.__subclasses__() for name in record.model_fields}
        alike = [] if key in known else difflib.get_close_matches(key.lower(), known, n=1)
        yield f'unknown key; did you mean "{alike[0]}"?' if alike else "unknown key here"
    else:
        cause = PLAINER.get(fault["type"], fault["msg"].replace("Input should", "should"))
        yield f"{cause}, not {reprlib.repr(fault['input'])}"
