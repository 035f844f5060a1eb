"""How far a set's inner edges are beyond chance, in nats. docs/significance.md has the reasons.

    significance = surprise - the choice cost of each side

Chance is a random pairing of the edges' ends, which keeps every degree. A volume is a sum of
degrees.
"""

import math

import numpy as np

from sparkdense.kernels.jit import kernel


@kernel
def surprise(inner: float, out_volume: float, in_volume: float, arcs: float) -> float:
    """Nearly -ln P(at least `inner` of all `arcs` go from one set to another).

    It compares all four counts with chance: the arcs from the first set or not, to the second or
    not. So a set that holds most arcs still stands out, by how few it shares with the rest.
    """
    expected = out_volume / arcs * in_volume
    excess = inner - expected
    if excess <= 0:
        return 0.0
    return (
        _divergence(inner, excess)
        + _divergence(out_volume - inner, -excess)
        + _divergence(in_volume - inner, -excess)
        + _divergence(arcs - out_volume - in_volume + inner, excess)
    )


@kernel
def _divergence(count: float, excess: float) -> float:
    """count · ln(count / expected), in a form that keeps its digits when the two are close."""
    return -count * math.log1p(-excess / count) if count > max(excess, 0.0) else 0.0


@kernel
def undirected_surprise(inner: float, volume: float, edges: float) -> float:
    """For one set in an undirected graph, where two arcs are the evidence of only one edge."""
    return surprise(2.0 * inner, 1.0 * volume, 1.0 * volume, 2.0 * edges) / 2


@kernel
def choice_cost(vertices: float, chosen: float) -> float:
    """ln of the ways to choose so many vertices, and ln k(k+1) for having chosen that size k."""
    ways = math.lgamma(vertices + 1) - math.lgamma(chosen + 1) - math.lgamma(vertices - chosen + 1)
    return ways + math.log(max(1.0, chosen * (chosen + 1.0)))


@kernel
def surprises(
    inner: np.ndarray, out_volume: np.ndarray, in_volume: np.ndarray, arcs: float
) -> np.ndarray:
    """`surprise` of many sets."""
    found = np.empty(len(inner))
    for at in range(len(inner)):
        found[at] = surprise(inner[at], out_volume[at], in_volume[at], arcs)
    return found


@kernel
def choice_costs(vertices: float, chosen: np.ndarray) -> np.ndarray:
    """`choice_cost` of many sets."""
    found = np.empty(len(chosen))
    for at in range(len(chosen)):
        found[at] = choice_cost(vertices, chosen[at])
    return found
