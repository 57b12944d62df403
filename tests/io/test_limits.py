"""Each reader refuses an instance past the limits before it reads the entries."""

import json

import pytest

import darpmip
from darpmip import InputError
from darpmip.network import matrices
from darpmip.network.building import build_network
from support.instances import trip, van


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"requests": [0] * 50_001}), "requests: there are 50,001; the most is 50,000"),
        (json.dumps({"vehicles": [0] * 5001}), "vehicles: there are 5,001; the most is 5,000"),
        ('{"requests": [' + "{}," * 10**6, "a day may have 50,000 requests at most"),
        ("5001 2 480 6 90\n" + "0 0 0 0 0 0 1440\n" * 3, "from 1 to 5000, not 5001"),
        ("3 120000 480 6 90\n" + "x\n" * 120_001, "too long: .* at most 50,000 requests"),
        ("3 200 1\n" + "x\n" * 100_003, "too long: .* at most 50,000 requests"),
        ("3 50001\n" + "480 1 1 1 1\n" * 3, "from 0 to 50000, not 50001"),
    ],
    ids=["requests", "vehicles", "objects", "fleet", "cordeau", "li-lim", "mixed fleet"],
)
def test_a_file_past_the_limits_is_refused(tmp_path, text, message):
    (file := tmp_path / "large").write_text(text)
    with pytest.raises(InputError, match=message):
        darpmip.read_instance(file)


def test_the_generator_keeps_its_default_fleet_within_the_limit(monkeypatch):
    monkeypatch.setattr("darpmip.studies.generators.MAX_VEHICLES", 22)
    for problem in ("darpdp", "darpt"):
        assert len(darpmip.generate(problem, requests=200).vehicles) == 22


def test_a_table_of_all_arcs_is_refused_if_it_would_fill_the_memory(monkeypatch):
    monkeypatch.setattr(matrices, "MAX_NODES_IN_A_TABLE", 6)
    trips = [trip(name, 0, 1) for name in "abc"]
    day = darpmip.Instance(travel={"time": [[0, 1], [1, 0]]}, vehicles=[van(at=0)], requests=trips)
    assert build_network(day.model_copy(update={"requests": day.requests[:2]})).requests == 2
    with pytest.raises(InputError, match=r"4 requests and vehicles .* matrix, the most is 3"):
        build_network(day)
    with pytest.raises(InputError, match="with a hub, a published search or a MILP, the most is 3"):
        build_network(darpmip.generate("darpt", requests=3))
