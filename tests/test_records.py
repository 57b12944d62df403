import darpmip
from darpmip.bench.tables import read_references
from support.instances import EXAMPLES


def test_the_saved_plan_beats_the_best_known_value(public):
    instance = darpmip.read_instance(public / "darp/R6a.txt")
    verdict = darpmip.check(instance, darpmip.read_plan(EXAMPLES / "R6a-best.plan.json"))
    assert verdict.ok
    assert verdict.objective < read_references(EXAMPLES / "reference.csv")["darp", "R6a.txt"] - 0.01
