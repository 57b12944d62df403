"""Puts the desk together as a FastAPI app, and runs it with Uvicorn."""

import ipaddress
import os
import secrets
import socket
from collections.abc import Sequence
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from darpmip.office.desk.api import add_error_handlers, api_routes
from darpmip.office.desk.guards import add_guards
from darpmip.office.desk.improver import Improver
from darpmip.office.desk.page import MEDIA_TYPES, page_routes
from darpmip.office.journal.journal import Journal
from darpmip.office.journal.place_finder import PlaceFinder
from darpmip.office.report.page_parts import tile_origin
from darpmip.office.report.road_shapes import RoadShapes
from darpmip.problem.errors import InputError

API_VERSION = "1"
TOKEN_VARIABLE = "DARPMIP_DESK_TOKEN"
MIN_TOKEN_LENGTH = 16
LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")
SHUTDOWN_SECONDS = 5
DESCRIPTION = "Offers, bookings and mishaps of a running day. Times are minutes after midnight."


def desk_token() -> str:
    """Return the token that the environment names, or else a new random one."""
    token = os.environ.get(TOKEN_VARIABLE, secrets.token_urlsafe())
    if len(token) < MIN_TOKEN_LENGTH or not all("!" <= character <= "~" for character in token):
        expected = f"at least {MIN_TOKEN_LENGTH} ASCII characters without spaces"
        raise InputError(f"{TOKEN_VARIABLE}: expected {expected}")
    return token


def host_names(host: str, further_names: Sequence[str]) -> list[str]:
    """Return the names by which a desk on `host` may be called, the one to show first."""
    if any(not name or set(name) & set("*/ ") or _has_port(name) for name in further_names):
        raise InputError("--allow-host: expected a name such as desk.example.org, without a port")
    address = _address(host)
    if not host or (address and address.is_unspecified):  # such as 0.0.0.0, for all interfaces
        if not further_names:
            raise InputError(f"--host {host}: also give the desk's name, with --allow-host")
        return [*further_names, *LOOPBACK_NAMES]
    own_name = f"[{host}]" if ":" in host else host
    return [own_name, *further_names, *(LOOPBACK_NAMES if is_loopback(host) else ())]


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _has_port(name: str) -> bool:
    return ":" in name.rpartition("]")[2]


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def listen(host: str, port: int) -> socket.socket:
    """Return a listening socket. With the port 0, the system chooses a free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        # A failed look-up of the host's name has a negative errno, for which there is no text.
        cause = (
            os.strerror(error.errno) if error.errno and error.errno > 0 else "the name is unknown"
        )
        advice = "choose another --port or --host"
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; {advice}") from None
    # Without this, each answer's body would wait some 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def build_app(
    journal: Journal,
    improver: Improver,
    *,
    token: str,
    hosts: Sequence[str] = LOOPBACK_NAMES,
    finder: PlaceFinder | None = None,
    shapes: RoadShapes | None = None,
    tiles: str | None = None,
) -> FastAPI:
    app = FastAPI(
        title="darpmip desk",
        description=DESCRIPTION,
        version=API_VERSION,
        openapi_url="/api/openapi.json",
        generate_unique_id_function=lambda route: route.name,
        # These two pages would load scripts from outside, and telemetry could carry riders' data.
        docs_url=None,
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    finder = finder or PlaceFinder()
    shapes = shapes or RoadShapes(legs={}, streets=[])
    app.include_router(api_routes(journal, improver, finder))
    app.include_router(page_routes(journal, shapes, finder.roads, tiles))
    add_error_handlers(app)
    image_origin = tile_origin(tiles, journal.day().instance) if tiles else None
    add_guards(app, token=token, hosts=hosts, open_paths=MEDIA_TYPES, image_origin=image_origin)
    return app


def build_server(app: FastAPI, certificate: Path | None = None) -> uvicorn.Server:
    """Return a server that logs no requests. `certificate` is a PEM file with its private key."""
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="warning",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        lifespan="off",
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        ssl_certfile=certificate,
    )
    try:
        config.load()
    except OSError:
        raise InputError(f"{certificate}: expected a certificate and its key, as PEM") from None
    return uvicorn.Server(config)
