"""The whole table of a day from an OSRM server, kept in a file so that it is asked for once."""

import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from darpmip.io.files import require_writable, write_text
from darpmip.office.roads.osrm_reply import Reply, read_reply
from darpmip.office.roads.osrm_server import Block, Server
from darpmip.office.roads.places import Point
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")


def table_from(server: Server, points: list[Point], file: Path) -> Reply:
    """The server is asked only about the points that `file` lacks."""
    saved = _saved(file, server)
    known = list(saved.asked_for or ()) if saved else []
    if saved and set(points) <= set(known):
        logger.info("Travel times are from %s. Delete it to ask the server again.", file)
        return saved
    require_writable(file)
    everything = list(dict.fromkeys([*known, *points]))
    wanted = set(points)
    old = [at for at, point in enumerate(known) if point in wanted]
    new = list(range(len(known), len(everything)))
    blocks = [Block(range(len(known)), range(len(known)), saved)] if saved else []
    blocks += [*server.blocks(everything, new, old + new), *server.blocks(everything, old, new)]
    reply = _joined(server, blocks, everything, old + new)
    write_text(file, json.dumps({"code": "Ok"} | reply.model_dump(exclude_none=True)))
    logger.info("Travel times are from %s, and saved in %s.", server.name, file)
    return reply


def _saved(file: Path, server: Server) -> Reply | None:
    if not file.exists():
        return None
    cure = "move it, or name another file with --osrm-reply"
    try:
        reply = read_reply(file)
    except InputError as error:
        raise InputError(
            f"{error}\n{file}: cannot be used for the server's reply; {cure}"
        ) from None
    if not (reply.server and len(reply.asked_for or ()) == len(reply.sources or ()) > 0):
        raise InputError(f"{file}: was not saved by darpmip, and would be overwritten; {cure}")
    return reply if reply.server == server.fingerprint else None


def _joined(server: Server, blocks: list[Block], points: list[Point], kept: list[int]) -> Reply:
    names = ("durations", "distances")[: 1 + all(block.reply.distances for block in blocks)]
    tables = np.full((len(names), len(points), len(points)), np.nan)
    position, guessed = {index: at for at, index in enumerate(kept)}, []
    waypoints: dict[int, Any] = {}
    for rows, columns, reply in blocks:
        for table, name in zip(tables, names, strict=True):
            table[np.ix_(rows, columns)] = reply.table(server.name, name, len(rows), len(columns))
        waypoints |= dict(zip(rows, reply.sources or (), strict=True))
        cells = set(reply.fallback_speed_cells)
        guessed += [
            (position[row], position[column])
            for a, row in enumerate(rows if cells else ())
            for b, column in enumerate(columns)
            if (a, b) in cells and row in position and column in position
        ]
    tables, sites = tables[:, kept][:, :, kept], [waypoints[at] for at in kept]
    lists = np.where(np.isnan(tables), np.array(None), tables).tolist()
    return Reply.model_construct(
        **dict(zip(names, lists, strict=True)),
        sources=sites,
        destinations=sites,
        fallback_speed_cells=guessed,
        server=server.fingerprint,
        asked_for=[points[at] for at in kept],
    )
