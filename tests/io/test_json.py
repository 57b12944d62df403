import json

import pytest

import darpmip
from darpmip import InputError, read_instance, read_plan, write_instance, write_plan
from support.instances import EXAMPLES, PROBLEMS, awkward

TEXT = """{"format": "darpmip-instance/1", "problem": "darp",
 "travel": {"metric": "haversine", "speed": 0.5},
 "vehicles": [{"id": "van", "start": [4.89, 52.37], "capacity": 6}],
 "requests": [
  {"id": "a", "pickup": {"at": [4.91, 52.35]}, "dropoff": {"at": [4.86, 52.33], "window": [5, 55]}},
  {"id": "b", "max_ride": 45, "pickup": {"at": [4.9, 52.3]}, "dropoff": {"at": [4.8, 52.3]}}]}
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "in.json"


def test_omitted_fields_get_their_defaults(file):
    file.write_text(TEXT)
    instance = read_instance(file)
    assert instance.vehicles[0].end == (4.89, 52.37)
    assert instance.vehicles[0].capacity == {"seats": 6}
    assert instance.requests[0].load == {"seats": 1}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_instances_survive_a_round_trip(file, problem):
    for seed in range(20):
        write_instance(instance := awkward(problem, seed), file)
        assert read_instance(file) == instance


def test_plans_survive_a_round_trip_at_full_precision(file):
    plan = darpmip.solve(awkward("sarp", 3, requests=8), iterations=200).plan
    write_plan(plan, file)
    assert read_plan(file) == plan
    assert json.loads(file.read_text())["bound"] == plan.bound


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"max_ride"', '"max_rid"', r"requests\[1\].max_rid \(id 'b'\): .*mean \"max_ride\""),
        ("45", "NaN", "max_ride .*finite number"),
        ("45", '"45"', "max_ride .*expected a number"),
        ("45", "true", "max_ride .*expected a number"),
        ("45", "9" * 5000, "too many digits"),
        ("[4.91, 52.35]", "[NaN, 52.35]", r"requests\[0\].pickup.at"),
        ("[4.91, 52.35]", "[4.91, 152.35]", r"requests\[0\].pickup.at: .*latitude"),
        ("[4.91, 52.35]", "3", "needs two coordinates"),
        ("[5, 55]", "[55, 5]", "window .*opens at 55"),
        ('"id": "b"', '"id": "a"', r"requests\[1\].id: duplicate id 'a'"),
        ('"max_ride": 45', '"max_ride": 45, "max_ride": 4', '"max_ride" stands twice'),
        ('"max_ride": 45', '"kind": "parcel"', "only the problem"),
        (', "capacity": 6', "", r"vehicles\[0\].capacity .*is missing"),
        ('"problem": "darp"', '"rules": {"parcel_fare": 1}', "rules.parcel_fare: unknown key"),
        ('"problem": "darp"', '"problem": "tsp"', "problem: should be"),
        ('"metric": "haversine", "speed": 0.5', '"time": [[0, 1], [1]]', r"time\[1\] has 1"),
        ('{"format"', '// notes\n{"format"', "line 1: not valid JSON"),
        ("instance/1", "instance/2", "format: expected"),
        ("}}]}", "}", "line 7, column 1: the file ends too early"),
        ("45", "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_names_file_place_and_cause(file, old, new, message):
    file.write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=rf"in\.json: .*{message}"):
        read_instance(file)


def test_all_faults_are_reported_at_once(file):
    file.write_text(TEXT.replace("45", "-1").replace("[5, 55]", "[55, 5]"))
    with pytest.raises(InputError) as caught:
        read_instance(file)
    assert len(str(caught.value).splitlines()) == 2


@pytest.mark.parametrize("problem", [*PROBLEMS, "darpt"])
def test_the_examples_are_what_the_generator_makes(problem):
    for file in (files := list(EXAMPLES.glob(f"{problem}-*.json"))):
        requests = int(file.stem.split("-")[1])
        assert read_instance(file) == darpmip.generate(problem, requests=requests)
        assert read_instance(file) != darpmip.generate(problem, requests=requests, seed=1)
    assert files
