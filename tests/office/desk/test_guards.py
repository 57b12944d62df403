"""Who may reach the desk. Every request here goes to the test's own server, on loopback."""

import pytest

from darpmip import InputError
from darpmip.office.desk import server
from darpmip.office.desk.guards import MAX_BODY_BYTES
from support.desks import TOKEN, journal_of, serving

CANCELLATION = {"kind": "cancellation", "trip": "B"}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    journal = journal_of(tmp_path_factory.mktemp("guards"))
    with serving(journal) as client:
        yield client
    assert len(journal.entries) == 1


@pytest.mark.parametrize(
    "given", [None, "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é"]
)
def test_nothing_of_the_day_is_given_or_taken_without_the_token(desk, given):
    paths = [*desk.call("/api/openapi.json")["paths"], "/page/background", "/page/drawing"]
    for path in (*paths, "/page/sheets", "/api/openapi.json", f"/api/day?token={TOKEN}"):
        for content in (None, CANCELLATION):
            desk.call(path, content, headers={"Authorization": given}, status=401)


def test_the_page_needs_no_token_holds_no_rider_and_allows_only_its_own_scripts(desk):
    for path in ("/", "/desk.js", "/desk.css"):
        answer = desk.send(path, headers={"Authorization": None})
        assert answer.status == 200
        assert not any(text in answer.data.decode() for text in ("Rider A", "Van 1", TOKEN))
        assert "default-src 'none'; script-src 'self';" in answer.headers["Content-Security-Policy"]
    assert desk.send("/api/day").headers["Cache-Control"] == "no-store"
    assert desk.send("/docs").status == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 400),
        ({"Host": "localhost.other.example"}, 400),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_a_request_for_another_host_or_from_another_site_is_refused(desk, headers, status):
    assert desk.send("/api/day", headers=headers).status == status
    assert desk.send("/api/reports", CANCELLATION, headers=headers).status == status


def test_the_desks_own_names_and_origin_are_accepted(desk):
    desk.call("/api/status", headers={"Origin": desk.address})
    for host in ("localhost:8470", "[::1]:8470"):
        desk.call("/api/status", headers={"Host": host, "Origin": f"http://{host}"})


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_large_request_is_refused_whether_or_not_it_states_its_size(desk, is_chunked):
    body = b'{"kind": "cancellation", "trip": "B"' + b" " * MAX_BODY_BYTES + b"}"
    headers = {"Content-Type": "application/json"}
    answer = desk.send("/api/reports", body=iter([body]) if is_chunked else body, headers=headers)
    assert answer.status == 413


def test_a_desk_beyond_loopback_must_be_named_and_a_token_must_be_long(monkeypatch):
    assert server.host_names("192.0.2.7", ["desk.example"]) == ["192.0.2.7", "desk.example"]
    for host, names in (("0.0.0.0", []), ("::", []), ("", []), ("::1", ["*"]), ("::1", ["a:80"])):
        with pytest.raises(InputError, match="--allow-host"):
            server.host_names(host, names)
    monkeypatch.delenv(server.TOKEN_VARIABLE, raising=False)
    assert server.desk_token() != server.desk_token()
    for token in ("", "short"):
        monkeypatch.setenv(server.TOKEN_VARIABLE, token)
        with pytest.raises(InputError, match="at least 16"):
            server.desk_token()
