"""The mean and the variance of an uncertain square's integral, by scikit-fem at the nodes of a quadrature."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.stats
import skfem  # type: ignore[import-not-found]
import sparse_grids
from turns import Array, Contender, Task, timed, with_and_without_threads

ELEMENTS = {
    "P2": (skfem.MeshTri, skfem.ElementTriP2),
    "P3": (skfem.MeshTri, skfem.ElementTriP3),
    "P4": (skfem.MeshTri, skfem.ElementTriP4),
    "Q2": (skfem.MeshQuad, skfem.ElementQuad2),
} | {f"Q{order}": (skfem.MeshQuad, lambda order=order: skfem.ElementQuadP(order)) for order in range(3, 11)}


class Space(NamedTuple):
    element: str
    cells: int
    # The degree that the elements' quadrature holds.
    exactness: int


# The quickest that can reach the accuracy, of all the elements on up to twelve cells a side and three quadratures.
SPACES = [
    Space("Q2", 8, 4),
    Space("Q3", 4, 10),
    Space("Q4", 3, 8),
    Space("Q5", 2, 10),
    Space("Q6", 2, 12),
    Space("Q8", 1, 16),
]
# A sparse grid adapts on a space whose own error does not lead it.
FINE_SPACE = Space("Q6", 4, 16)
INDICES = range(14, 26)
SOBOL_POINTS = [128, 256, 512]


class Square:
    """One space's matrices, each assembled once, for the terms that are `used`."""

    def __init__(self, task: Task, space: Space, used: Array) -> None:
        mesh, element = ELEMENTS[space.element]
        breaks = np.linspace(0, 1, space.cells + 1)
        basis = skfem.Basis(mesh.init_tensor(breaks, breaks), element(), intorder=space.exactness)
        x, y = basis.global_coordinates().value
        terms = task.array("terms", -1, 3)[used.astype(bool)]
        waves = [size * np.cos(along * x) * np.cos(across * y) for size, along, across in terms]
        weights = np.array([np.ones_like(x), *waves]) * basis.dx

        # All terms in one product, which is several times quicker than a `BilinearForm` for each.
        gradients = np.array([function[0].grad for function in basis.basis]).transpose(2, 0, 1, 3)
        weighted = weights[:, :, None, None, :] * gradients
        flat = (*gradients.shape[:2], -1)
        local = weighted.reshape(len(weights), *flat) @ gradients.reshape(flat).transpose(0, 2, 1)

        order = self.banded_order(basis)
        places = np.full(basis.N, -1)
        places[order] = np.arange(len(order))
        dofs = places[basis.element_dofs.T]
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
        kept = (rows >= columns) & (columns >= 0)
        offsets = (rows - columns)[kept]
        # Fortran's order, so that LAPACK need not copy.
        self.shape = (len(order), offsets.max() + 1)
        entries = columns[kept] * self.shape[1] + offsets
        self.bands = np.array([np.bincount(entries, term[kept], np.prod(self.shape)) for term in local])
        self.load = skfem.LinearForm(lambda v, _: v).assemble(basis)[order]

    @staticmethod
    def banded_order(basis: Any) -> Any:
        """The inner unknowns, cell after cell."""
        inner = basis.complement_dofs(basis.get_dofs())
        cells = np.broadcast_to(np.arange(basis.nelems), basis.element_dofs.shape).ravel()
        dofs = basis.element_dofs.ravel()
        return inner[np.argsort((np.bincount(dofs, cells) / np.bincount(dofs))[inner], kind="stable")]

    def integral(self, values: Array) -> float:
        band = (self.bands[0] + values @ self.bands[1:]).reshape(self.shape).T
        solution = scipy.linalg.solveh_banded(
            band, self.load, lower=True, overwrite_ab=True, check_finite=False
        )
        return float(self.load @ solution)


def statistics(task: Task, space: Space, nodes: Array, weights: Array) -> Array:
    used = nodes.any(axis=0)
    square = Square(task, space, np.asarray(used))
    integrals = np.array([square.integral(node) for node in nodes[:, used]])
    mean = weights @ integrals
    return np.array([mean, weights @ (integrals - mean) ** 2])


def adapted_indices(task: Task, space: Space) -> Iterator[sparse_grids.Index]:
    """In the order of their worth to the task's error."""
    parameters = len(task.inputs["terms"])
    square = Square(task, space, np.ones(parameters))
    worth = np.array(task.weights) / task.reference

    def moments(node: sparse_grids.Node) -> Array:
        integral = square.integral(np.array(node))
        return np.asarray(worth * [integral, (integral - task.reference[0]) ** 2])

    return sparse_grids.by_profit(parameters, moments)


def rules(task: Task) -> Iterator[tuple[str, Array, Array]]:
    """Finding them is off the clock, with the solves that the sparse grid adapts by."""
    indices = list(itertools.islice(adapted_indices(task, FINE_SPACE), max(INDICES)))
    for count in INDICES:
        rule = sparse_grids.rule(indices[:count])
        yield f"adapted sparse grid of {len(rule)} nodes", np.array(list(rule)), np.array(list(rule.values()))
    for count in SOBOL_POINTS:
        points = scipy.stats.qmc.Sobol(len(task.inputs["terms"]), rng=0).random(count)
        yield f"{count} Sobol points", 2 * points - 1, np.full(count, 1 / count)


def contenders(task: Task) -> Iterator[Contender]:
    def contender(space: Space, name: str, nodes: Array, weights: Array) -> Contender:
        return timed(
            f"{space.element} on {space.cells}² cells, quadrature of degree {space.exactness}, {name}",
            lambda: statistics(task, space, nodes, weights),
            lambda answer: answer,
        )

    return with_and_without_threads(contender(space, *rule) for rule in rules(task) for space in SPACES)
