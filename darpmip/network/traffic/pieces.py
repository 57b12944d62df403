"""The arrival at each stop as a piecewise linear function of the time at the stop before it.

A model chooses a piece for each leg, in the incremental formulation: the pieces are filled from
the left, and a binary variable at each kink says whether the piece before it is full.
"""

from typing import NamedTuple

import numpy as np

from darpmip.network.fixed_route import FixedRoute, RouteTraffic
from darpmip.network.matrices import Floats
from darpmip.network.periods import ends_of_drives, starts_of_drives

MIN_WIDTH = 1e-9  # A narrower piece is dropped.


class LegPieces(NamedTuple):
    """LegPieces give the arrival after one leg, over the feasible times of the stop before it.

    Attributes:
        begins: The earliest start of service at that stop.
        arrives: The arrival at the next stop if service starts at `begins`.
        widths: By piece, by how much it delays the start of service.
        slopes: By piece, the delay of the arrival for each unit of the piece's width.
    """

    begins: float
    arrives: float
    widths: list[float]
    slopes: list[float]


def leg_pieces(
    route: FixedRoute, traffic: RouteTraffic, earliest: Floats, latest: Floats
) -> list[LegPieces]:
    """Return the pieces of each leg of a route, within finite bounds on its times."""
    periods = traffic.periods
    changes = np.array([period.ends for period in periods[:-1]])
    factors = np.array([period.factor for period in periods])
    driving = (route.travel - traffic.setup).clip(0)[:-1, None]
    # The slope changes where the vehicle leaves, or arrives, just as the speed does.
    at_changes = np.tile(changes, (len(driving), 1))
    kinks = np.hstack([at_changes, starts_of_drives(periods, at_changes, driving)])
    first, last = ((times + route.service)[:-1, None] for times in (earliest, latest))
    departures = np.sort(np.hstack([first, np.where(driving > 0, kinks, first), last]))
    departures = departures.clip(first, last)
    middles = (departures[:, 1:] + departures[:, :-1]) / 2
    leaving, arriving = np.searchsorted(
        changes, [middles, ends_of_drives(periods, middles, driving)]
    )
    slopes = factors[leaving] / factors[arriving]
    widths = np.diff(departures)
    arrivals = route.arrivals(earliest)
    return [
        LegPieces(
            float(earliest[at]), float(arrivals[at]), widths[at, kept].tolist(), row[kept].tolist()
        )
        for at, (row, kept) in enumerate(zip(slopes, widths > MIN_WIDTH, strict=True))
    ]


def horizon_of(route: FixedRoute, traffic: RouteTraffic, earliest: Floats) -> float:
    """Return a time by which some best schedule has ended.

    Waiting is useless once the earliest schedule is over and the speed no longer changes.
    """
    last_period = traffic.periods[-1]
    work = route.service.sum() + route.travel.sum() / last_period.factor
    return float(max(earliest[-1], last_period.begins) + work)
