"""A smooth model of the Lagrangian dual of the route formulation, and Newton's method for it.

The Lagrangian bound is a sum of minima: each vehicle takes its route of least reduced cost or stays
at home, and each optional request is served or not. The model replaces each minimum by a soft one
(entropic smoothing; Nesterov, 2005), and the set of all routes by the paths of a label graph.

The variables are the *shift*: the change of the duals since the labelling. They are one for each
request, and then one for the row on the number of requests that must be served.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from darpmip.heuristics.pricing.path_distribution import PathDistribution
from darpmip.network.matrices import Floats
from darpmip.network.network import Network

MAX_NEWTON_STEPS = 12
FIRST_DAMPING = 0.03  # over the temperature
MIN_STEP_GAIN = 2e-3  # in temperatures for each request
SUFFICIENT_GAIN = 0.1  # the share of the expected gain that the line search insists on
BACKTRACKING = 0.4
MIN_STEP_LENGTH = 1e-3


class Fleet(NamedTuple):
    """A Fleet is some vehicles of one type, and the distribution of the route of each."""

    vehicles: int
    routes: PathDistribution


class SmoothedDual:
    """A SmoothedDual is the model around `duals`, up to a constant.

    Only the duals of the requests in the mask `priced` may change. The others must be zero.
    """

    def __init__(
        self,
        network: Network,
        duals: Floats,
        priced: NDArray[np.bool_],
        fleets: dict[int, Fleet],
        temperature: float,
    ) -> None:
        self.network = network
        self.duals = duals[: network.requests + 1]
        self.fleets = fleets
        self.temperature = temperature
        has_quota = network.min_served > network.is_mandatory.sum()
        self._free = np.flatnonzero(np.append(priced, has_quota))
        self.newton_steps = 0

    def evaluate(self, shift: Floats) -> float:
        """Return the value of the model. The fleets' distributions are then those of `shift`."""
        network, temperature = self.network, self.temperature
        duals = self.duals + shift
        serving = duals[:-1] - duals[-1] - network.prize
        if network.min_served < network.requests:
            optional = -temperature * np.logaddexp(0.0, -serving / temperature)
            serving = np.where(network.is_mandatory, serving, optional)
        driving = sum(
            fleet.vehicles * fleet.routes.evaluate(shift[:-1], temperature)
            for fleet in self.fleets.values()
        )
        return float(network.min_served * duals[-1] + serving.sum() + driving)

    def maximise(self, shift: Floats, proximal_weight: float) -> Floats:
        """Return the shift that maximises the model less `proximal_weight` / 2 times its square.

        This is a damped Newton method from the given `shift`, with a backtracking line search.
        """

        def objective(point: Floats) -> float:
            return self.evaluate(point) - proximal_weight / 2 * float(point @ point)

        free = self._free
        value = objective(shift)
        damping = FIRST_DAMPING / self.temperature
        for _ in range(MAX_NEWTON_STEPS):
            self.newton_steps += 1
            gradient, curvature = self._derivatives(shift)
            gradient -= proximal_weight * shift
            curvature = curvature[np.ix_(free, free)]
            # The curvature leaves unlikely paths out, so it may need more damping to be definite.
            while (factor := _cholesky(curvature, proximal_weight + damping)) is None:
                damping *= 4
            step = np.zeros_like(shift)
            step[free] = cho_solve(factor, gradient[free], check_finite=False)
            expected_gain = float(gradient @ step)

            length = 1.0
            while (new_value := objective(shift + length * step)) < (
                value + SUFFICIENT_GAIN * length * expected_gain
            ):
                length *= BACKTRACKING
                if length < MIN_STEP_LENGTH:
                    return shift
            shift = shift + length * step
            value = new_value
            damping *= 1 / 3 if length == 1 else length**-0.7
            if expected_gain < MIN_STEP_GAIN * self.temperature * len(free):
                break
        return shift

    def _derivatives(self, shift: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and the negated Hessian at `shift`, which was evaluated last."""
        network, temperature = self.network, self.temperature
        n = network.requests
        ordered_pairs = np.zeros((n, n), np.float32)
        vehicles = np.array([fleet.vehicles for fleet in self.fleets.values()])
        visits = np.array(
            [fleet.routes.visits(fleet.vehicles, ordered_pairs) for fleet in self.fleets.values()]
        )
        all_visits = vehicles @ visits
        covariance = np.zeros((n + 1, n + 1))
        covariance[:n, :n] = ordered_pairs + ordered_pairs.T - (visits.T * vehicles) @ visits
        covariance[np.diag_indices(n)] += all_visits

        served = np.ones(n)  # the probability that each request counts as served
        if network.min_served < n:
            duals = self.duals + shift
            serving = duals[:-1] - duals[-1] - network.prize
            served = np.exp(-np.logaddexp(0.0, serving / temperature))
            served[network.is_mandatory] = 1.0
            variance = served * (1 - served)
            covariance[np.diag_indices(n)] += variance
            covariance[n, :n] = covariance[:n, n] = -variance
            covariance[n, n] = variance.sum()
        gradient = np.append(served - all_visits, network.min_served - served.sum())
        return gradient, covariance / temperature


def _cholesky(matrix: Floats, ridge: float) -> tuple[Floats, bool] | None:
    """Factor the matrix with `ridge` added to its diagonal. Return None unless it is definite."""
    try:
        return cho_factor(matrix + ridge * np.eye(len(matrix)), overwrite_a=True)
    except LinAlgError:
        return None
