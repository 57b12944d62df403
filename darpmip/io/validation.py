"""This module turns pydantic's validation errors into messages about the user's file."""

import difflib
import reprlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from darpmip.problem.errors import InputError
from darpmip.problem.rules import RULES

Model = TypeVar("Model", bound=BaseModel)
Location = Sequence[int | str]

# By pydantic's type of error, the words that replace its own message.
PLAIN_MESSAGES = {
    "tuple_type": "expected a list",
    "model_type": "expected an object",
    "float_type": "expected a number",
    "finite_number": "expected a finite number",
    "string_unicode": "expected valid Unicode text",
    "bool_type": "expected true or false",
    "string_type": "expected text",
}


def dotted(location: Location) -> str:
    """Return a location as a path, such as `requests[3].pickup.window`."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def validated(
    model: type[Model], content: Any, source: object, name: Callable[[Location], str] = dotted
) -> Model:
    """Return `content` as a `model`, or raise one InputError that lists all its faults.

    Each line of the error has the `source`, the fault's location as `name` puts it, and the cause.
    """
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = [
            f"{name(fault['loc'])}: {cause}" if fault["loc"] else cause
            for fault in error.errors()
            for cause in _causes(fault, model, content)
        ]
        raise InputError.listing(source, list(dict.fromkeys(faults))) from None


def _causes(fault: ErrorDetails, model: type[BaseModel], content: Any) -> Iterator[str]:
    """Yield the causes of one validation error in plain words."""
    if fault["type"] == "value_error":
        yield from str(fault["ctx"]["error"]).splitlines()
    elif fault["type"] == "missing":
        yield "is missing"
    elif fault["type"] == "too_long":
        yield f"has more than the {fault['ctx']['max_length']:,} entries allowed"
    elif fault["type"] == "too_short" and not fault["input"]:
        yield "must not be empty"
    elif fault["type"] == "extra_forbidden":
        key = str(fault["loc"][-1])
        known_keys = _keys_at(fault["loc"][:-1], model, content)
        alike = difflib.get_close_matches(key.lower(), known_keys, n=1)
        yield f'unknown key; did you mean "{alike[0]}"?' if alike else "unknown key here"
    else:
        cause = PLAIN_MESSAGES.get(fault["type"], fault["msg"].replace("Input should", "should"))
        yield f"{cause}, not {reprlib.repr(fault['input'])}"


def _keys_at(location: Location, model: type[BaseModel], content: Any) -> list[str]:
    """Return the keys that the object at a location may have."""
    for part in (part for part in location if isinstance(part, str)):
        if part == "rules":
            model = RULES[content.get("problem", "darp")]
        else:
            model = next(_models_in(model.model_fields[part].annotation))
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the models inside a type annotation, such as Break in `tuple[Break, ...]`."""
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
