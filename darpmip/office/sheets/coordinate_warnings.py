"""Warn of places whose latitude and longitude look swapped, or that lie far from all others."""

import logging
import math
from statistics import median

from darpmip.office.sheets.table import Table

logger = logging.getLogger("darpmip")

MAX_DEGREES_FROM_CENTRE = 3.0

Position = tuple[float, float]  # latitude, longitude


def warn_of_unlikely_coordinates(tables: list[Table]) -> None:
    """Warn if the median of all places looks swapped, and of each place that is far from it."""
    positions = [position for table in tables for _, position in _positions_in(table)]
    if not positions:
        return
    latitude = median(position[0] for position in positions)
    longitude = median(position[1] for position in positions)
    if _is_uninhabited(latitude, longitude) and _is_inhabited_if_swapped(latitude, longitude):
        cause = f"latitude {latitude:.2f}, longitude {longitude:.2f} is in the ocean or near a pole"
        logger.warning("%s: latitude and longitude look swapped: %s.", tables[0].name, cause)
    for table in tables:
        _warn_of_outliers(table, centre=(latitude, longitude))


def _positions_in(table: Table) -> list[tuple[int, Position]]:
    """Return every place in the table, with the number of its row."""
    return [
        (row, (latitude, values[column.removesuffix("_lat") + "_lon"]))
        for row, values, _ in table.records
        for column, latitude in values.items()
        if column.endswith("_lat")
    ]


def _warn_of_outliers(table: Table, centre: Position) -> None:
    outliers = [
        (row, position)
        for row, position in _positions_in(table)
        if math.dist(position, centre) > MAX_DEGREES_FROM_CENTRE
    ]
    swapped_rows = [
        row
        for row, (latitude, longitude) in outliers
        if math.dist((longitude, latitude), centre) < MAX_DEGREES_FROM_CENTRE
    ]
    other_rows = [row for row, _ in outliers if row not in swapped_rows]
    table.warn(swapped_rows, None, "latitude and longitude look swapped")
    table.warn(other_rows, None, "a place lies hundreds of kilometres from most others")


def _is_inhabited_if_swapped(latitude: float, longitude: float) -> bool:
    return abs(longitude) < 72 and not _is_uninhabited(latitude=longitude, longitude=latitude)


def _is_uninhabited(latitude: float, longitude: float) -> bool:
    """Tell whether a place is near a pole, or in the Indian Ocean east of Somalia.

    Swapped coordinates put America and India near a pole, and western Europe in that ocean.
    """
    african_coast = max(42, 45 + 0.7 * latitude)  # its rough longitude at this latitude
    is_in_ocean = -11 < latitude < 10 and african_coast < longitude < 72
    is_near_pole = not -57 < latitude < 71.5
    return is_in_ocean or is_near_pole
