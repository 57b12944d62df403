"""Parse prices and distances with their units, and turn them into those of an instance.

An instance from a sheet counts in kilometres and minutes. It has one currency, so the currency's
sign is only skipped. As in `cells`, each parser raises `ValueError` with a message for a planner.
"""

import re
from collections.abc import Mapping
from typing import Any

from darpmip.office.sheets import cells

KM_PER_MILE = 1.609344
KM_IN = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("mi", "mile", "miles"), KM_PER_MILE),
}
MINUTES_IN = {
    **dict.fromkeys(("min", "minute"), 1.0),
    **dict.fromkeys(("h", "hr", "hour", "std", "uur"), 60.0),
}
PER_UNIT = re.compile(r"(.+?) ?(?:/|\bper |\ban? ) ?([a-z]+)\.?")
WITH_UNIT = re.compile(r"(.*\d) ?([a-z]+)\.?")
# Each of these columns gives, in another unit, the field of a vehicle that is named beside it.
FIELD_OF_COLUMN = {
    "cost_per_km": "distance_cost",
    "cost_per_mile": "distance_cost",
    "cost_per_hour": "duration_cost",
    "max_miles": "max_distance",
}


def _rate(cell: Any, mark: str | None, unit_size: float, sizes: Mapping[str, float]) -> float:
    """Parse a price, and return that of one kilometre or one minute.

    The cell's price is for `unit_size` of these, unless the cell names one of the units in `sizes`.
    `mark` is the decimal mark.
    """
    if isinstance(cell, str) and (found := PER_UNIT.fullmatch(cell.lower())):
        price, unit = found.groups()
        if unit not in sizes:
            units = "km or per mile" if sizes is KM_IN else "hour or per minute"
            raise ValueError(f"expected a price per {units}")
        cell, unit_size = price, sizes[unit]
    return cells.money(cell, mark) / unit_size


def per_km(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse a price such as `€0.40` or `65c/mile`, and return that of a kilometre."""
    return _rate(cell, decimal_mark, 1.0, KM_IN)


def per_mile(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse the price of a mile, and return that of a kilometre."""
    return _rate(cell, decimal_mark, KM_PER_MILE, KM_IN)


def per_minute(cell: Any, decimal_mark: str | None = None, minutes_per_unit: float = 1.0) -> float:
    """Parse a price such as `0.45` or `$27/h`, and return that of a minute."""
    return _rate(cell, decimal_mark, minutes_per_unit, MINUTES_IN)


def per_hour(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse the price of an hour, and return that of a minute."""
    return _rate(cell, decimal_mark, 60.0, MINUTES_IN)


def kilometres(cell: Any, decimal_mark: str | None = None, km_per_unit: float = 1.0) -> float:
    """Parse a distance such as `150` or `90 miles`, and return it in kilometres."""
    found = WITH_UNIT.fullmatch(cell.lower()) if isinstance(cell, str) else None
    if found and found[2] in KM_IN:
        cell, km_per_unit = found[1], KM_IN[found[2]]
    if not (distance := cells.amount(cell, decimal_mark)):
        raise ValueError("must be more than 0, or empty")
    return distance * km_per_unit


def miles(cell: Any, decimal_mark: str | None = None) -> float:
    """Parse a distance in miles, and return it in kilometres."""
    return kilometres(cell, decimal_mark, KM_PER_MILE)
