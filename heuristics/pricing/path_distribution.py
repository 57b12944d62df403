"""The Boltzmann distribution over the paths of a label graph.

A path of that graph stands for a route. A *shift* is a change of the requests' duals from those for
which the graph was built. The *temperature* is a cost that says how much the minimum is smoothed.

At a temperature T, a path with reduced cost c has a probability in proportion to exp(-c / T), and
the vehicle stays at home with one in proportion to 1. The *soft minimum* of the reduced costs is
-T log(1 + sum of exp(-c / T)). It is a smooth and concave function of the duals, and tends to the
true minimum as T falls. Its derivatives are the mean and the covariance of the number of visits
to each request. All of these take one or two passes over the arcs, as in the forward-backward
algorithm for hidden Markov models.
"""

import math

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, entry_point
from darpmip.heuristics.pricing.label_graph import END, Indices, LabelGraph
from darpmip.heuristics.pricing.labels import NONE
from darpmip.heuristics.pricing.tours import as_tours
from darpmip.network.matrices import Floats
from darpmip.network.network import Tour

MAX_EXPONENT = 16.0  # An arc that is this many temperatures worse than the best has probability 0.
# The *flow* of a vertex or an arc is the probability that a driven route passes it.
MIN_FLOW = 1e-5  # Vertices and arcs with no more flow are left out of the covariance.
MAX_SAMPLED_STOPS = 400

Singles = NDArray[np.float32]  # floats of single precision


class PathDistribution:
    """A PathDistribution holds the probabilities for the shift that was last evaluated.

    `drive_probability` is the probability that the vehicle does not stay at home.
    """

    def __init__(self, graph: LabelGraph, requests: int) -> None:
        self.graph = graph
        self.requests = requests
        self.drive_probability = 0.0
        self._to_end = np.empty(graph.vertices)
        self._transitions = np.empty(len(graph.arcs))  # the probability of an arc, given its tail

    def evaluate(self, shift: Floats, temperature: float) -> float:
        """Work out the probabilities, and return the soft minimum of the reduced costs."""
        driving = math.inf  # the soft minimum over the paths alone, without staying at home
        if len(self.graph.arcs):
            padded = np.append(shift, 0.0)  # The extra entry is for arcs without a pickup.
            driving = _soft_minima(self.graph, padded, temperature, self._to_end, self._transitions)
        soft_minimum = -temperature * float(np.logaddexp(0.0, -driving / temperature))
        self.drive_probability = -math.expm1(soft_minimum / temperature)
        return soft_minimum

    def visits(self, weight: float, add_pairs_to: Singles) -> Floats:
        """Return the expected number of visits to each request, and add to a matrix of pairs.

        `add_pairs_to[i, j]` grows by `weight` times the expected number of times that request i is
        followed, sooner or later, by request j.
        """
        visits = np.zeros(self.requests + 1)
        if self.drive_probability:
            flow = np.zeros(self.graph.vertices)
            _flows(self.graph, self._transitions, flow, visits)
            is_likely = flow > MIN_FLOW
            row_of = np.where(is_likely, is_likely.cumsum() - 1, NONE).astype(np.int32)
            ahead = np.zeros((is_likely.sum(), self.requests), np.float32)
            weight *= self.drive_probability
            _add_pairs(self.graph, self._transitions, flow, row_of, ahead, weight, add_pairs_to)
        return self.drive_probability * visits[:-1]

    def sample(self, count: int, rng: np.random.Generator) -> list[Tour]:
        """Draw paths, and return the tours of those that serve whole requests, none twice."""
        if not len(self.graph.arcs) or self._to_end[-1] == np.inf:
            return []
        draws = rng.random((count, min(2 * self.requests, MAX_SAMPLED_STOPS) + 1))
        tours = np.full(draws.shape, NONE)
        _sample_paths(self.graph, self._transitions, draws, tours)
        return [
            tour
            for tour in as_tours(tours)
            # The tour has stops, repeats none, and has two for each of its requests.
            if 0 < len(tour) == len(set(tour)) == 2 * len({stop % self.requests for stop in tour})
        ]


@entry_point
def _soft_minima(
    graph: LabelGraph, shift: Floats, temperature: float, to_end: Floats, transitions: Floats
) -> float:
    """Write to `to_end` the soft minimum of the paths from each vertex, and return the start's.

    `transitions` receives the probability of each arc, given its tail. Until a vertex is done, the
    entries of its arcs hold their costs to the end, and then their unnormalised weights.
    """
    to_end[END] = 0.0
    for vertex in range(1, len(to_end)):
        first, last = graph.first_arc[vertex], graph.first_arc[vertex + 1]
        least = np.inf
        for index in range(first, last):
            arc = graph.arcs[index]
            transitions[index] = arc.cost - shift[arc.request] + to_end[arc.head]
            least = min(least, transitions[index])
        total = 0.0
        for index in range(first, last):
            exponent = (transitions[index] - least) / temperature
            if exponent == 0:
                transitions[index] = 1.0
            else:
                transitions[index] = math.exp(-exponent) if exponent < MAX_EXPONENT else 0.0
            total += transitions[index]
        if total > 1:
            least -= temperature * math.log(total)
            for index in range(first, last):
                transitions[index] /= total
        to_end[vertex] = least
    return to_end[len(to_end) - 1]


@entry_point
def _flows(graph: LabelGraph, transitions: Floats, flow: Floats, visits: Floats) -> None:
    """Write the probability of passing each vertex, and the expected visits, for a driven route."""
    flow[len(flow) - 1] = 1.0
    for vertex in range(len(flow) - 1, END, -1):
        if flow[vertex]:
            for index in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                arc = graph.arcs[index]
                flow[arc.head] += flow[vertex] * transitions[index]
                visits[arc.request] += flow[vertex] * transitions[index]


@entry_point
def _add_pairs(
    graph: LabelGraph,
    transitions: Floats,
    flow: Floats,
    row_of: Indices,
    ahead: Singles,
    weight: float,
    ordered_pairs: Singles,
) -> None:
    """Add `weight` times the expected count of request i before request j to `ordered_pairs[i, j]`.

    `ahead` is scratch space. Its row `row_of[v]` receives the expected visits to each request after
    the vertex v. Only the vertices with more than MIN_FLOW have a row.
    """
    requests = ahead.shape[1]
    for vertex in range(1, len(flow)):
        for index in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            if flow[vertex] * transitions[index] <= MIN_FLOW:
                continue
            arc = graph.arcs[index]
            after_tail, after_head = ahead[row_of[vertex]], ahead[row_of[arc.head]]
            transition = np.float32(transitions[index])
            for request in range(requests):
                after_tail[request] += transition * after_head[request]
            if arc.request < requests:
                after_tail[arc.request] += transition
                pairs = ordered_pairs[arc.request]
                arc_flow = np.float32(weight * flow[vertex] * transitions[index])
                for request in range(requests):
                    pairs[request] += arc_flow * after_head[request]


@entry_point
def _sample_paths(graph: LabelGraph, transitions: Floats, draws: Floats, tours: Ints) -> None:
    """Write a random path to each row of `tours`. A path longer than its row gives no tour."""
    for row in range(len(tours)):
        vertex = len(graph.first_arc) - 2  # the start
        position = 0
        while vertex != END and position < tours.shape[1]:
            draw = draws[row, position]
            index = graph.first_arc[vertex]
            while index + 1 < graph.first_arc[vertex + 1] and draw >= transitions[index]:
                draw -= transitions[index]
                index += 1
            tours[row, position] = graph.arcs[index].stop
            vertex = graph.arcs[index].head
            position += 1
        if vertex != END:
            tours[row, 0] = NONE
