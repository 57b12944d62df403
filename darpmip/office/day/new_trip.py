"""Turns what a caller asks for into the parts of a request."""

from darpmip.office.sheets import cells
from darpmip.problem.errors import InputError
from darpmip.problem.travel import Travel


def load_of(passengers: int, wheelchairs: int) -> dict[str, int]:
    """Return a request's load. The passengers include those in wheelchairs, who need no seat."""
    load = {"seats": passengers - wheelchairs, "wheelchairs": wheelchairs}
    return {unit: amount for unit, amount in load.items() if amount > 0}


def parse_point(travel: Travel, name: str, text: str) -> tuple[float, float]:
    """Return the two coordinates in a text, in the order in which instances have them."""
    try:
        first, second = (cells.number(part.strip()) for part in text.split(","))
        if travel.is_geographic:  # Users write the latitude first, and instances the longitude.
            return cells.longitude(second), cells.latitude(first)
    except ValueError:
        raise InputError(f"{name}: expected two numbers such as 52.37,4.89, not {text!r}") from None
    return first, second
