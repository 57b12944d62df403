"""What a master LP tells the search for routes."""

from typing import NamedTuple

from darpmip.network.matrices import Floats

MAX_GROUPS = 256


class Prices(NamedTuple):
    """For one kind of vehicle. A route's reduced cost is its cost less all that it earns here."""

    kind: int
    requests: Floats  # earned for serving each
    groups: list[tuple[tuple[int, ...], float]]  # earned at every second request of the group
    route: float  # earned for driving at all
    must_drive: bool  # whether a route that is no better than staying at home may still be wanted
