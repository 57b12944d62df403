import pytest

import darpmip
from darpmip.studies.bench.tables import read_references
from support.instances import EXAMPLES


@pytest.mark.parametrize("plan", sorted(EXAMPLES.glob("*-best.plan.json")), ids=lambda p: p.name)
def test_a_saved_plan_beats_the_best_known_value(public, plan):
    name = plan.name.replace("-best.plan.json", ".txt")
    (file,) = public.glob(f"*/{name}")
    verdict = darpmip.check(darpmip.read_instance(file), darpmip.read_plan(plan))
    assert verdict.ok
    assert verdict.objective < read_references(EXAMPLES / "reference.csv")["darp", name] - 0.01
