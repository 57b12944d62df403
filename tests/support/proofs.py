"""Proofs that count their work instead of reading the clock."""

import math

from darpmip.methods.exact.proof import Proof
from darpmip.methods.monitor import Monitor
from darpmip.network.building import build_network


class ProofByWork(Proof):
    """A ProofByWork never reads the clock."""

    @property
    def seconds(self):
        return self.nominal_seconds

    @property
    def seconds_left(self):
        return self.deadline - self.nominal_seconds


def new_proof(instance, nominal_seconds=math.inf):
    """Return a proof that has no incumbent."""
    monitor = Monitor(math.inf, None)
    monitor.set_network(build_network(instance))
    return ProofByWork(monitor, nominal_seconds)
