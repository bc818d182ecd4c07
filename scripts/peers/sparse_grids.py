"""Sparse grids of Gauss rules for parameters that are uniform on [-1, 1].

A grid is a list of indices, each of which gives every parameter a number of nodes. They are chosen by the
dimension-adaptive method of Gerstner and Griebel (2003).
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache

import numpy as np
from turns import Array

Index = tuple[int, ...]
Node = tuple[float, ...]
Rule = dict[Node, float]

# A weight below this is what rounding leaves of terms that cancel, and its node needs no solve.
CANCELLED_WEIGHT = 1e-13


@cache
def gauss(count: int) -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return list(zip(nodes.tolist(), (weights / 2).tolist()))


def difference(count: int) -> list[tuple[float, float]]:
    """A rule less the one before it."""
    return gauss(count) + [(node, -weight) for node, weight in (gauss(count - 1) if count > 1 else [])]


def rule(indices: Iterable[Index]) -> Rule:
    weights: Rule = defaultdict(float)
    for index in indices:
        for pairs in itertools.product(*map(difference, index)):
            weights[tuple(node for node, _ in pairs)] += math.prod(weight for _, weight in pairs)
    return {node: weight for node, weight in weights.items() if abs(weight) > CANCELLED_WEIGHT}


def neighbours(index: Index, step: int) -> list[Index]:
    moved = (index[:at] + (count + step,) + index[at + 1 :] for at, count in enumerate(index))
    return [other for other in moved if min(other) >= 1]


def by_profit(parameters: int, integrand: Callable[[Node], Array]) -> Iterator[Index]:
    """Indices, each the one that then changes the integrals most for its nodes."""
    known = cache(integrand)

    def profit(index: Index) -> float:
        change = sum(weight * known(node) for node, weight in rule([index]).items())
        return float(np.abs(change).max()) / math.prod(index)

    taken: set[Index] = set()
    offered = {(1,) * parameters: math.inf}
    while True:
        best = max(offered, key=offered.__getitem__)
        del offered[best]
        taken.add(best)
        yield best
        offered |= {
            index: profit(index) for index in neighbours(best, 1) if taken >= set(neighbours(index, -1))
        }
