"""Turns what a caller asks for into the parts of a request."""

import numpy as np

from darpmip.office.roads.places import match
from darpmip.office.sheets import cells
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

Window = tuple[float, float]


def pickup_window(time: float, margin: float) -> Window:
    """Return the window for a pickup at about `time`, by the rule that spreadsheets follow."""
    return max(0.0, time - margin), time + margin


def appointment_window(time: float, margin: float) -> Window:
    """Return the window of the drop-off for an appointment at `time`."""
    return max(0.0, time - margin), time


def load_of(passengers: int, wheelchairs: int) -> dict[str, int]:
    """Return a request's load. The passengers include those in wheelchairs, who need no seat."""
    load = {"seats": passengers - wheelchairs, "wheelchairs": wheelchairs}
    return {unit: amount for unit, amount in load.items() if amount > 0}


def parse_place(instance: Instance, name: str, text: str) -> int | tuple[float, float]:
    """Return a place as the instance writes it: as an index into its matrix, or as a point.

    `name` is the option or the field that an error message mentions.
    """
    travel = instance.travel
    if travel.time and text.isdecimal():
        return int(text)
    try:
        first, second = (cells.number(part.strip()) for part in text.split(","))
        point = first, second
        if travel.is_geographic:  # Users write the latitude first, and instances the longitude.
            point = cells.longitude(second), cells.latitude(first)
    except ValueError:
        raise InputError(f"{name}: expected two numbers such as 52.37,4.89, not {text!r}") from None
    if travel.coordinates:
        indices = match("the instance's matrix", {point: name}, np.array(travel.coordinates))
        return int(indices[0])
    return point
