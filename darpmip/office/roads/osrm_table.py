"""Fetch the table between all places from an OSRM server, and cache it in a file.

The file has the form of one reply of the table service, so `--matrix` can read it too.
"""

import json
import logging
from pathlib import Path

import numpy as np

from darpmip.io.files import require_writable, write_text
from darpmip.office.roads.osrm_reply import Reply, Waypoint, read_reply
from darpmip.office.roads.osrm_server import Block, Server
from darpmip.office.roads.places import Point, as_json_matrix
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")


def fetch_table(server: Server, points: list[Point], cache: Path) -> Reply:
    """Return a reply that covers the points. The server is asked only for what `cache` lacks.

    If any point is new, the file is rewritten and keeps only the given points.
    """
    cached = _read_cache(cache, server)
    cached_points = list(cached.asked_for or ()) if cached else []
    wanted = set(points)
    if cached and wanted <= set(cached_points):
        logger.info("Travel times are from %s. Delete it to ask the server again.", cache)
        return cached
    require_writable(cache)

    all_points = list(dict.fromkeys([*cached_points, *points]))
    old = [index for index, point in enumerate(cached_points) if point in wanted]
    new = list(range(len(cached_points), len(all_points)))
    blocks = []
    if cached:
        indices = range(len(cached_points))
        blocks.append(Block(rows=indices, columns=indices, reply=cached))
    blocks.extend(server.table_blocks(all_points, rows=new, columns=old + new))
    blocks.extend(server.table_blocks(all_points, rows=old, columns=new))

    reply = _join_blocks(server, blocks, all_points, kept=old + new)
    write_text(cache, json.dumps({"code": "Ok"} | reply.model_dump(exclude_none=True)))
    logger.info("Travel times are from %s, and saved in %s.", server.name, cache)
    return reply


def _read_cache(cache: Path, server: Server) -> Reply | None:
    """Return the cached reply, or None if there is none or it came from another server.

    A file that darpmip did not write is an error, because it would be overwritten.
    """
    if not cache.exists():
        return None
    advice = "move it, or name another file with --osrm-reply"
    try:
        reply = read_reply(cache)
    except InputError as error:
        cause = f"{cache}: cannot be used for the server's reply; {advice}"
        raise InputError(f"{error}\n{cause}") from None
    if not (reply.server and reply.asked_for and len(reply.asked_for) == len(reply.sources or ())):
        raise InputError(f"{cache}: was not saved by darpmip, and would be overwritten; {advice}")
    return reply if reply.server == server.fingerprint else None


def _join_blocks(
    server: Server, blocks: list[Block], points: list[Point], kept: list[int]
) -> Reply:
    """Return one reply for the table between the points whose indices are `kept`."""

    def joined(name: str) -> list[list[float | None]]:
        table = np.full((len(points), len(points)), np.nan)
        for rows, columns, reply in blocks:
            table[np.ix_(rows, columns)] = reply.table(server.name, name, len(rows), len(columns))
        return as_json_matrix(table[np.ix_(kept, kept)])

    waypoint_of: dict[int, Waypoint] = {}
    for block in blocks:
        waypoint_of.update(zip(block.rows, block.reply.sources or (), strict=True))
    waypoints = [waypoint_of[index] for index in kept]
    has_distances = all(block.reply.distances for block in blocks)
    return Reply.model_construct(
        durations=joined("durations"),
        distances=joined("distances") if has_distances else None,
        sources=waypoints,
        destinations=waypoints,
        fallback_speed_cells=_estimated_cells(blocks, kept),
        server=server.fingerprint,
        asked_for=[points[index] for index in kept],
    )


def _estimated_cells(blocks: list[Block], kept: list[int]) -> list[tuple[int, int]]:
    """Return the row and column, in the joined table, of each entry that OSRM only estimated."""
    position = {index: new_index for new_index, index in enumerate(kept)}
    estimated = []
    for rows, columns, reply in blocks:
        for block_row, block_column in sorted(set(reply.fallback_speed_cells)):
            if not (0 <= block_row < len(rows) and 0 <= block_column < len(columns)):
                continue
            if rows[block_row] in position and columns[block_column] in position:
                estimated.append((position[rows[block_row]], position[columns[block_column]]))
    return estimated
