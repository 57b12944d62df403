"""These are the validated value types that instances and plans are made of."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

# Beyond this value, a double cannot hold a time to the precision at which plans are checked.
MAX_VALUE = 10**10
NO_LIMIT = 1e15  # An upper limit of this size or more counts as no limit.
DAY = 1440  # The minutes in a day, for instances whose times are on a clock.


class FrozenModel(BaseModel):
    """A FrozenModel is an immutable object that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_id(value: Any) -> Any:
    """Turn a whole number into text, so that ids may be written without quotes."""
    return str(value) if _is_number(value) and isinstance(value, Integral) else value


def _as_amounts(value: Any) -> Any:
    """Return amounts by unit. A plain number stands for seats."""
    if _is_number(value):
        return {"seats": value}
    if not isinstance(value, Mapping):
        raise ValueError('expected a number of seats, or amounts by unit such as {"seats": 2}')
    return value


def _as_place(value: Any) -> int | tuple[float, float]:
    """Return a place as an index into the travel matrices, or as two coordinates."""
    if _is_number(value) and isinstance(value, Integral) and int(value) >= 0:
        return int(value)
    try:
        x, y = value
    except (TypeError, ValueError):
        raise ValueError("a place is two coordinates, or an index into the matrices") from None
    if not all(_is_number(part) and abs(part) <= MAX_VALUE for part in (x, y)):
        raise ValueError(f"coordinates must be numbers no larger than {MAX_VALUE:.0e}")
    return float(x), float(y)


def _in_order(window: tuple[float, float]) -> tuple[float, float]:
    opens, closes = window
    if opens > closes:
        raise ValueError(f"it opens at {opens:g}, after it closes at {closes:g}")
    return window


Id = Annotated[str, Field(min_length=1), BeforeValidator(_as_id)]
Number = Annotated[float, Field(strict=True)]
Amount = Annotated[Number, Field(ge=0, le=MAX_VALUE)]
# An upper limit has no maximum, because people write a huge number to mean "no limit".
Limit = Annotated[Number, Field(ge=0)]
Amounts = Annotated[dict[str, Limit], BeforeValidator(_as_amounts)]
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_VALUE)]
Flag = Annotated[bool, Field(strict=True)]
Place = Annotated[int | tuple[float, float], BeforeValidator(_as_place)]
Window = Annotated[tuple[Amount, Limit], AfterValidator(_in_order)]
