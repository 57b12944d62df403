"""A smooth model of the Lagrangian dual of the route formulation, and Newton's method for it.

The Lagrangian bound is a sum of minima: each vehicle takes its route of least reduced cost or stays
at home, and each optional request is served or not. The model replaces each minimum by a soft one
(entropic smoothing; Nesterov, 2005), and the set of all routes by the paths of a label graph.

The soft minimum of some costs c is -T log(sum of exp(-c / T)). The *temperature* T is a cost that
sets how smooth the model is. As it falls to 0, the soft minimum becomes the true one.

The variables are the *shift*: the change of the duals from those for which the graphs were built.
There is one for each request, and a last one for the *quota*, which is the row on the number of
requests that must be served.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from darpmip.heuristics.pricing.path_distribution import PathDistribution
from darpmip.network.matrices import Floats
from darpmip.network.network import Network

MAX_NEWTON_STEPS = 12
# The damping is added to the diagonal of the curvature. It begins at this over the temperature.
FIRST_DAMPING = 0.03
# Newton's method ends once a step promises less than this many temperatures for each free dual.
MIN_STEP_GAIN = 2e-3
SUFFICIENT_GAIN = 0.1  # The line search accepts a step that gains this share of what it promised.
BACKTRACKING = 0.4  # Otherwise it multiplies the step's length by this factor.
MIN_STEP_LENGTH = 1e-3  # It gives up below this share of the full Newton step.


class Fleet(NamedTuple):
    """A Fleet is some vehicles of one type, and the distribution of the route of each."""

    vehicles: int
    routes: PathDistribution


class SmoothedDual:
    """A SmoothedDual is the model around `duals`, up to a constant.

    `servable` is the mask of the requests that routes may serve. Only their duals may change, and
    the dual of any other request must be zero. `fleets` is indexed by vehicle type.
    """

    def __init__(
        self,
        network: Network,
        duals: Floats,
        servable: NDArray[np.bool_],
        fleets: dict[int, Fleet],
        temperature: float,
    ) -> None:
        self.network = network
        self.duals = duals[: network.requests + 1]
        self.fleets = fleets
        self.temperature = temperature
        has_quota = network.min_served > network.is_mandatory.sum()
        self._free = np.flatnonzero(np.append(servable, has_quota))  # the duals that may change
        self.newton_steps = 0

    def evaluate(self, shift: Floats) -> float:
        """Return the value of the model. The fleets' distributions are then those of `shift`."""
        network, temperature = self.network, self.temperature
        quota_dual = self.duals[-1] + shift[-1]
        request_terms = serving_costs = self._serving_costs(shift)
        if network.min_served < network.requests:
            # An optional request adds the soft minimum of its cost of serving and of 0.
            soft_minima = -temperature * np.logaddexp(0.0, -serving_costs / temperature)
            request_terms = np.where(network.is_mandatory, serving_costs, soft_minima)
        vehicle_terms = sum(
            fleet.vehicles * fleet.routes.evaluate(shift[:-1], temperature)
            for fleet in self.fleets.values()
        )
        return float(network.min_served * quota_dual + request_terms.sum() + vehicle_terms)

    def maximise(self, shift: Floats, proximal_weight: float) -> Floats:
        """Return the shift that maximises `evaluate(shift) - proximal_weight / 2 * |shift|²`.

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
            # A full step lowers the damping. The more a step was shortened, the more it is raised.
            damping *= 1 / 3 if length == 1 else length**-0.7
            if expected_gain < MIN_STEP_GAIN * self.temperature * len(free):
                break
        return shift

    def _serving_costs(self, shift: Floats) -> Floats:
        """Return by request the reduced cost of counting it as served."""
        duals = self.duals + shift
        return duals[:-1] - duals[-1] - self.network.prize

    def _derivatives(self, shift: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and the *curvature*, which is the negated Hessian.

        `shift` must be the point that was evaluated last. The gradient is the expected violation of
        each row, and the curvature is the covariance of the violations over the temperature.
        """
        network, temperature = self.network, self.temperature
        n = network.requests
        # Each call of `visits` below adds one fleet's part to this matrix. Its entry (i, j) becomes
        # the expected number of times that a route visits request i, and later request j.
        ordered_pairs = np.zeros((n, n), np.float32)
        vehicles = np.array([fleet.vehicles for fleet in self.fleets.values()])
        visits = np.array(
            [
                fleet.routes.visits(weight=fleet.vehicles, add_pairs_to=ordered_pairs)
                for fleet in self.fleets.values()
            ]
        )
        all_visits = vehicles @ visits
        covariance = np.zeros((n + 1, n + 1))
        covariance[:n, :n] = ordered_pairs + ordered_pairs.T - (visits.T * vehicles) @ visits
        covariance[np.diag_indices(n)] += all_visits

        served = np.ones(n)  # the probability that each request counts as served
        if network.min_served < n:
            served = np.exp(-np.logaddexp(0.0, self._serving_costs(shift) / temperature))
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
