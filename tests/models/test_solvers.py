"""The solver interface beside a user's own solver and variables, and when a solver fails."""

import subprocess
import sys

import highspy
import pyomo.environ as pyo
import pytest

import darpmip

SCRIPT = """
import darpmip, pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

instance = darpmip.generate(requests=5)
plan = darpmip.solve(instance, iterations=100).plan

def users_solve():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=model.x)
    assert Highs().solve(model, threads=2).incumbent_objective == 1

def darpmip_solves():
    assert darpmip.reschedule(instance, plan, "lp")
    assert darpmip.build_milp(instance).solve()
    assert darpmip.solve(instance, method="exact", iterations=100).status == "optimal"

"""


@pytest.mark.parametrize(
    "order",
    [
        "users_solve(); darpmip_solves(); users_solve()",
        "darpmip_solves(); users_solve(); darpmip_solves()",
    ],
)
def test_a_users_highs_may_use_another_number_of_threads(order):
    subprocess.run([sys.executable, "-P", "-c", SCRIPT + order], check=True)


def test_a_failing_solver_is_not_taken_for_infeasibility(monkeypatch):
    instance = darpmip.generate(requests=5)
    plan = darpmip.solve(instance, iterations=100).plan
    monkeypatch.setattr(highspy.Highs, "run", lambda self: highspy.HighsStatus.kError)
    for call in (lambda: darpmip.reschedule(instance, plan), darpmip.build_milp(instance).solve):
        with pytest.raises(darpmip.SolverError, match="highs ended with"):
            call()


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_start_need_not_set_a_users_own_binary(solver):
    instance = darpmip.generate(requests=5)
    milp = darpmip.build_milp(instance)
    milp.model.mine = pyo.Var(within=pyo.Binary)
    milp.model.implied = pyo.Constraint(expr=milp.model.mine >= milp.served("1"))
    milp.set_start(darpmip.solve(instance, iterations=100).plan)
    assert milp.solve(solver).status == "feasible"
    assert milp.model.mine.value == pytest.approx(1)
