"""Warns of places that look wrong: swapped, or far from all the others."""

import logging
import math
from statistics import median

from darpmip.office.sheets.table import Table

logger = logging.getLogger("darpmip")

FAR = 3.0  # degrees


def warn_of_swaps(tables: list[Table]) -> None:
    points = [
        (table.name, entry.row, (latitude, entry.values[column[:-3] + "lon"]))
        for table in tables
        for entry in table.entries
        for column, latitude in entry.values.items()
        if column.endswith("_lat")
    ]
    if not points:
        return
    centre = median(p[0] for *_, p in points), median(p[1] for *_, p in points)
    if _is_deserted(*centre) and abs(centre[1]) < 72 and not _is_deserted(*centre[::-1]):
        cause = (
            f"latitude {centre[0]:.2f}, longitude {centre[1]:.2f} is in the ocean or near a pole"
        )
        logger.warning("%s: latitude and longitude look swapped: %s.", tables[0].name, cause)
    for table in tables:
        far = [
            (row, p) for name, row, p in points if name == table.name and math.dist(p, centre) > FAR
        ]
        swapped = [row for row, point in far if math.dist(point[::-1], centre) < FAR]
        table.warn(swapped, None, "latitude and longitude look swapped")
        others = [row for row, _ in far if row not in swapped]
        table.warn(others, None, "a place lies hundreds of kilometres from most others")


def _is_deserted(latitude: float, longitude: float) -> bool:
    """Where swapping puts America, India and western Europe: the poles or the Indian Ocean."""
    off_somalia = -11 < latitude < 10 and max(42, 45 + 0.7 * latitude) < longitude < 72
    return off_somalia or not -57 < latitude < 71.5
