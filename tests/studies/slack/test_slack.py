"""Tests of the slack strategies, the slack LP and their comparison."""

import csv
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import darpmip
from darpmip import InputError, Instance, Stop, compare_slack, reschedule, sample_plans
from darpmip.network.breaks import driven_routes
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from darpmip.studies.slack.strategies import STRATEGIES, lp
from support.instances import PROBLEMS, awkward, trip, van
from support.oracle import route_cost


@settings(max_examples=120)
@given(st.sampled_from(PROBLEMS), st.integers(0, 10**6))
def test_no_strategy_beats_the_lp(problem, seed):
    instance = awkward(problem, seed, requests=8, loose=True)
    network = build_network(instance)
    tours = tours_of(network, sample_plans(instance, 1, iterations=20)[0])
    for route in driven_routes(network, tours).values():
        best = lp(route)
        assert route.allows(best)
        for strategy in STRATEGIES.values():
            if route.allows(times := strategy(route)):
                assert route.cost(times) >= route.cost(best) - 1e-6
                if route.cost(times) <= route.cost(best):
                    assert route.ride_times(times).sum() >= route.ride_times(best).sum() - 1e-5


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_lp_earns_the_same_profit_as_the_oracle(seed):
    instance = awkward("sarp", seed, requests=8, loose=True)
    plan = reschedule(instance, sample_plans(instance, 1, iterations=20)[0])
    tours = tours_of(build_network(instance), plan)
    assert -plan.objective == pytest.approx(
        sum(route_cost(instance, *t) for t in enumerate(tours)), abs=1e-6
    )


@pytest.fixture
def solved_with_a_wait():
    """Return an instance and its plan, in which the vehicle has to wait somewhere.

    The parcel must be picked up at once, and the passenger cannot be dropped off before time 20.
    """
    parcel = trip("parcel", Stop(at=(1, 0), window=(1, 1)), (12, 0), kind="parcel")
    rider = trip("rider", (2, 0), Stop(at=(10, 0), window=(20, 30)))
    instance = Instance(problem="sarp", vehicles=[van()], requests=[parcel, rider])
    return instance, darpmip.solve(instance, iterations=200).plan


@pytest.mark.parametrize(
    ("strategy", "pickup_time"),
    [("earliest", 4), ("eight-step", 12), ("sarp-exclusive", 12), ("sarp-shared", 12), ("lp", 12)],
)
def test_each_strategy_picks_the_passenger_up_at_its_expected_time(
    solved_with_a_wait, strategy, pickup_time
):
    stops = reschedule(*solved_with_a_wait, strategy).routes[0].stops
    assert next(stop.time for stop in stops if stop.request == "rider") == pytest.approx(
        pickup_time
    )


def test_only_the_sharing_case_delays_a_parcel_with_a_passenger_aboard():
    instance = Instance(
        problem="sarp",
        vehicles=[van()],
        requests=[
            trip("rider", Stop(at=(1, 0), window=(1, 1)), (9, 0)),
            trip("parcel", (2, 0), Stop(at=(10, 0), window=(50, 60)), kind="parcel"),
        ],
    )
    route = driven_routes(build_network(instance), ((0, 1, 2, 3),))[0]
    assert STRATEGIES["sarp-exclusive"](route)[3] == 9
    assert STRATEGIES["sarp-shared"](route)[3] == 17


def test_the_report_gives_the_gap_and_the_worst_route(solved_with_a_wait):
    report = compare_slack(*solved_with_a_wait)
    assert report["earliest"].worst_route.loss == pytest.approx(3.5)
    assert report["earliest"].mean_gap == pytest.approx(100 * 3.5 / solved_with_a_wait[1].objective)
    assert (report["eight-step"].worst_gap, report["eight-step"].worst_route) == (0, None)
    assert "pickup rider" in str(report)
    assert json.loads(report.to_json())["scores"][0]["worst_route"]["route"]["vehicle"] == "van"
    assert next(csv.DictReader(io.StringIO(report.to_csv())))["worst_vehicle"] == "van"


def test_the_answers_of_a_users_strategy_are_checked(solved_with_a_wait):
    def too_early(route):
        return route.earliest

    def gives_up(route):
        return None

    report = compare_slack(*solved_with_a_wait, [too_early, gives_up, lp])
    assert [score.routes_missed for score in report.scores] == [1, 1, 0]
    assert reschedule(*solved_with_a_wait, too_early) is None
    with pytest.raises(InputError, match="1 times for 6 stops"):
        compare_slack(*solved_with_a_wait, [lambda route: [0]])
    with pytest.raises(InputError, match="eight-step"):
        compare_slack(*solved_with_a_wait, ["nine-step"])


def test_a_plan_for_another_instance_is_refused(solved_with_a_wait):
    with pytest.raises(InputError, match="not in the instance"):
        compare_slack(darpmip.generate(), solved_with_a_wait[1])
