"""Test the client of Nominatim, on a mock on loopback and with a clock that only sleep moves."""

import itertools
from types import SimpleNamespace

import pytest
import urllib3

from darpmip import InputError
from darpmip.office.addresses import nominatim
from darpmip.office.addresses.lookup import find_address, find_addresses
from darpmip.office.addresses.sources import AddressSources
from support.servers import serving


def house(number, road, city, lat):
    address = {"house_number": number, "road": road, "city": city, "country": "United States"}
    place = {"lat": str(lat), "lon": "2.5", "place_rank": 30, "name": "", "address": address}
    return place | {"display_name": ", ".join(address.values())}


ANSWERS = {
    "9 Oak Rd, Cole": [house("9", "Oak Road", "Cole", 1.5)],
    "9 Oak Rd": [house("9", "Oak Road", "Cole", 1.5), house("9", "Oak Road", "Dale", 1.6)],
    "11 Oak Rd": [{"lat": "1.5", "lon": "2.5", "place_rank": 26, "display_name": "Oak Road"}],
    "13 Oak Rd": [house("31", "Oak Road", "Cole", 1.5)],
    "The Old Forge": [house("2", "Smithy Lane", "Cole", 1.7)],
    "4 Elm St, Farville": [house("4", "Elm Street", "Farville", 1.8)],
    "5 Ash Rd": [{"lat": 1.9, "lon": 2.5, "display_name": "5, Ash Road, Cole"}],
}


@pytest.fixture
def server(monkeypatch):
    """The mock. It notes the `times` of its queries, and first sends any `refusals`."""
    now = [0.0]
    clock = SimpleNamespace(monotonic=lambda: now[-1], sleep=lambda s: now.append(now[-1] + s))
    for module in (nominatim, urllib3.util.retry):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(nominatim.Nominatim, "_last_reply", -1.0)

    def answer(query):
        mock.times.append(now[-1])
        if mock.refusals and (refusal := mock.refusals.pop(0)):
            return refusal
        return 200, ANSWERS.get(dict(query.options)["q"], [])

    with serving(answer) as mock:
        mock.times, mock.refusals = [], []
        yield mock


@pytest.fixture
def sources(server, tmp_path):
    return AddressSources(tmp_path / "book.csv", nominatim=server.url)


def test_the_server_is_asked_last_once_and_without_the_flat(server, sources, town):
    sources = sources._replace(roads=town, nominatim=f"{server.url}/geo/?countrycodes=us&limit=1")
    addresses = ["4 Elm St", "9 Oak Rd, Apt. 4, Cole", "9 oak road apt 4 cole"]
    findings = find_addresses(addresses, sources).values()
    assert [each.is_exact and each.source for each in findings] == ["map", "server", "server"]
    assert find_address(addresses[1], sources).point == (2.5, 1.5)
    (query,) = server.queries
    assert query.path == "/geo/search"
    options = {"format": "jsonv2", "addressdetails": "1", "limit": "10", "countrycodes": "us"}
    assert query.options == [("q", "9 Oak Rd, Cole"), *options.items()]
    assert query.headers["User-Agent"].startswith("darpmip")


def test_queries_are_a_second_apart_even_on_trying_again(server, sources):
    server.refusals = [None, (503, {}), (429, {}, ("Retry-After", "30"))]
    for address in ("9 Oak Rd, Cole", "5 Ash Rd", "Nowhere"):
        find_address(address, sources)
    assert [later - earlier for earlier, later in itertools.pairwise(server.times)] == [1, 1, 30, 1]


@pytest.mark.parametrize(
    ("address", "latitude", "doubt"),
    [
        ("5 Ash Rd", 1.9, ""),
        ("4 Elm St, Farville", 1.8, ""),  # The map has only a rough match, in another town.
        ("The Old Forge", 1.7, "the server's answer reads differently"),
        ("9 Oak Rd", None, "fits 2 places"),
        ("11 Oak Rd", None, "is not found"),
        ("13 Oak Rd", None, "is not found: its street is known, but not that number"),
    ],
)
def test_the_servers_answers_are_not_taken_on_trust(sources, town, address, latitude, doubt):
    finding = find_address(address, sources._replace(roads=town))
    assert (finding.point, finding.doubt) == (latitude and (2.5, latitude), doubt)


@pytest.mark.parametrize(
    ("refusal", "message"),
    [
        ((403, "blocked"), "/search: answered with status 403"),
        ((302, [], ("Location", "/elsewhere")), "status 302"),
        ((200, [{"lat": "north", "lon": "1"}]), r"/search: \[0\].lat"),
    ],
)
def test_what_was_found_before_a_failure_is_kept(server, sources, refusal, message):
    server.refusals = [None, refusal]
    with pytest.raises(InputError, match=message):
        find_addresses(["5 Ash Rd", "9 Oak Rd, Cole", "9 Oak Rd"], sources)
    assert len(server.queries) == 2
    assert find_address("5 Ash Rd", sources._replace(nominatim=None)).point == (2.5, 1.9)
