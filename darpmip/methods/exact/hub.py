"""The prover for instances with a hub, which joins three kinds of bound.

The tree of insertions (`insertion_tree`) knows every rule, and proves small instances optimal. The
LPs of `models/phases` know only the order of trips and their loads, but cope with large instances.
Where riders travel one way, `prefix_search` adds what the ride limits cost on long trips.
A *trip* is a vehicle's round from the hub back to it. *Nominal* seconds measure work by the time
that it would take on a typical machine.
"""

from darpmip.methods.exact.insertion_tree import InsertionTree, fits_tree
from darpmip.methods.exact.prefix_search import new_prefix_search
from darpmip.methods.exact.proof import Proof
from darpmip.methods.solver_jobs import find_phase_bounds
from darpmip.methods.solver_process import Job
from darpmip.network.network import Network

MAX_REQUESTS = 1000  # The LPs keep several tables of all edges.
# Up to this many requests, the tree goes first for a while, and often makes the LPs needless.
MAX_SMALL_REQUESTS = 30
FIRST_TREE_NOMINAL_SECONDS = 1.0
# Up to this many requests, the LPs and then the prefixes get only a share of the time left, and the
# tree gets the rest.
MAX_MEDIUM_REQUESTS = 50
LP_SHARE = 0.25
PREFIX_SHARE = 0.5


def fits_hub_prover(network: Network) -> bool:
    return network.has_hub and network.vehicles > 0 and 0 < network.requests <= MAX_REQUESTS


def prove_at_hub(proof: Proof) -> None:
    """Raise the monitor's bound, and record better plans, while there is time and hope of a gain.

    All work is reported to `proof.record_work`, and planned by `proof.seconds`. So a proof that
    counts nominal seconds is repeatable.
    """
    requests = proof.network.requests
    tree = InsertionTree(proof) if fits_tree(proof.network) else None
    if tree and requests <= MAX_SMALL_REQUESTS:
        tree.run(max_nominal_seconds=FIRST_TREE_NOMINAL_SECONDS)

    def end_of(share: float) -> float:
        is_shared = tree and requests <= MAX_MEDIUM_REQUESTS
        return proof.seconds + (share if is_shared else 1.0) * proof.seconds_left

    prefixes = None if proof.is_over() else new_prefix_search(proof)
    if prefixes:  # This gives a good bound sooner than the LPs' process can start.
        prefixes.run_trial()
    if not proof.is_over():
        _bound_by_phases(proof, until=end_of(LP_SHARE))
    if prefixes:
        prefixes.run(until=end_of(PREFIX_SHARE))
    if tree:
        tree.run()


def _bound_by_phases(proof: Proof, until: float) -> None:
    """Have the solver's process work on the LPs, one round at a time."""
    with (
        proof.working_on("order of trips"),
        Job(find_phase_bounds, proof.network.instance) as job,
    ):
        goes_on = True  # the last answer to the job, which asks after each round whether to go on

        def should_give_up() -> bool:
            return goes_on and proof.is_over()

        # A job that was told to stop is not given up. It ends by itself, so that its process can
        # be used again.
        for bound, nominal_seconds in job.messages(should_give_up):
            proof.monitor.raise_bound(bound)
            proof.record_work(nominal_seconds)
            # Another round is begun only if there is time for three like the last.
            goes_on = proof.seconds + 3 * nominal_seconds < until and not proof.is_over()
            job.send(goes_on)
