"""The two losses of test 3, with closed-form derivatives. `xp` is `jax.numpy` or `torch`."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from turns import Array, Task

Tensor = Any


@dataclass
class Loss:
    """`function(xp, parameters, data)` is a sum over the first axis of `data` if `is_sum`."""

    function: Callable[[ModuleType, list[Tensor], list[Tensor]], Tensor]
    parameters: list[Array]
    data: list[Array]
    is_sum: bool
    flatten: Callable[[list[Array]], Array]


def layers(flat: Array, inputs: int, width: int, outputs: int) -> list[Array]:
    """Each layer's weights and then its biases, as a row."""
    shapes = [(inputs, width), (1, width), (width, width), (1, width), (width, outputs), (1, outputs)]
    ends = np.cumsum([rows * columns for rows, columns in shapes])
    return [part.reshape(shape) for part, shape in zip(np.split(flat, ends[:-1]), shapes)]


def network(parameters: list[Array], points: Array) -> Array:
    w1, b1, w2, b2, w3, b3 = parameters
    return np.asarray(np.sin(np.sin(points @ w1 + b1) @ w2 + b2) @ w3 + b3)


def paired_sums(blocks: Tensor) -> Tensor:
    """The integral of a product of two sums of one-axis terms, from `[axis][p][q]` transfer matrices.

    An index is 1 on the axis that its sum singles out, and 0 on the others.
    """
    neither, second, first, both = (blocks[0, p, q, :1] for p in (0, 1) for q in (0, 1))
    for (plain, right), (left, joint) in blocks[1:]:
        both = both @ plain + first @ right + second @ left + neither @ joint
        first, second = first @ plain + neither @ left, second @ plain + neither @ right
        neither = neither @ plain
    return both[0, 0]


def interpolation(count: int, t: Array, roots: Array, waves: Array) -> list[Array]:
    """Chebyshev nodes; the matrix from a network's values there to its core's series; and the waves' series.

    The series are in orthonormal Legendre polynomials, for which the Gauss rule at `t` is exact. Rows of
    the matrix alternate between the core and its second derivative.
    """
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    norms = np.sqrt(2 / (2 * np.arange(count + 2) + 1))
    maps = np.zeros((count + 2, 2, count))
    for degree, unit in enumerate(np.eye(count)):
        core = legendre.legsub(unit, legendre.legmulx(legendre.legmulx(unit)))
        maps[: degree + 3, 0, degree] = core
        maps[: degree + 1, 1, degree] = legendre.legder(core, 2)
    expansion = (norms[:, None, None] * maps).reshape(-1, count) @ np.linalg.inv(
        legendre.legvander(nodes, count - 1)
    )
    polynomials = roots * legendre.legvander(t.ravel(), count + 1) / norms
    return [nodes[:, None], expansion, polynomials.T @ waves]


def fttnn(task: Task) -> Loss:
    """All the axes in one batch, with the end cores padded to full rank by zeros."""
    d, rank, width, order = (task.inputs[key] for key in ("dimension", "rank", "width", "order"))
    ranks = [1] + [rank] * (d - 1) + [1]
    kept = np.zeros((d, rank, rank), dtype=bool)
    for axis in range(d):
        kept[axis, : ranks[axis], : ranks[axis + 1]] = True
    kept_outputs = kept.reshape(d, -1)
    sizes = [(width + 3) * width + (width + 1) * own.sum() for own in kept_outputs]
    networks = []
    for flat, own in zip(np.split(task.array("parameters"), np.cumsum(sizes)[:-1]), kept_outputs):
        unpadded = layers(flat, 1, width, own.sum())
        networks.append(unpadded[:4] + [part @ np.eye(rank * rank)[own] for part in unpadded[4:]])

    product = np.eye(rank)
    for own_layers, x in zip(networks, task.array("probe")):
        product = product @ ((1 - x * x) * network(own_layers, np.array([[x]]))).reshape(rank, rank)
    amplitude = float(task.inputs["probe_value"] / product[0, 0])

    nodes, weights = legendre.leggauss(order)
    t = ((nodes + 2 * np.arange(order)[:, None] + 1) / order - 1).reshape(-1, 1)
    roots = np.sqrt(np.tile(weights, order) / order)[:, None]
    waves = roots * np.sin(np.pi * t * [1, 2])
    # Each wave has norm 1 on an axis, and the source is this multiple of d orthogonal products.
    factor = amplitude / ((d + 3) * np.pi**2)

    def from_cores(xp: ModuleType, cores: Tensor, waves: Tensor) -> Tensor:
        """`cores` has each core and then its second derivative in a row, weighted so that sums are integrals."""
        grams = (cores.mT @ cores).reshape(d, 2, rank, rank, 2, rank, rank)
        quadratic = paired_sums(xp.einsum("xpabqcd->xpqacbd", grams).reshape(d, 2, 2, rank**2, rank**2))
        linear = paired_sums(xp.einsum("xpabq->xpqab", (cores.mT @ waves).reshape(d, 2, rank, rank, 2)))
        return (factor * factor * quadratic + 2 * factor * linear) / d + 1

    def directly(xp: ModuleType, parameters: list[Tensor], data: list[Tensor]) -> Tensor:
        (w1, b1, w2, b2, w3, b3), (t, roots, waves) = parameters, data
        angle = t * w1 + b1
        sine = xp.sin(angle)
        z, z1, z2 = sine @ w2 + b2, (xp.cos(angle) * w1) @ w2, (sine * -(w1 * w1)) @ w2
        sine, cosine, envelope = xp.sin(z), xp.cos(z), 1 - t * t
        # The boundary factor goes in before the output layer, which then takes two streams and not three.
        bend = envelope * (cosine * z2 - sine * z1 * z1) - 4 * t * cosine * z1 - 2 * sine
        cores = xp.concatenate([envelope * (sine @ w3 + b3), bend @ w3 - 2 * b3], -1) * roots
        return from_cores(xp, cores, waves)

    def from_nodes(xp: ModuleType, parameters: list[Tensor], data: list[Tensor]) -> Tensor:
        (w1, b1, w2, b2, w3, b3), (nodes, expansion, waves) = parameters, data
        values = xp.sin(xp.sin(nodes * w1 + b1) @ w2 + b2) @ w3 + b3
        return from_cores(xp, (expansion @ values).reshape(d, -1, 2 * rank**2), waves)

    def flatten(gradient: list[Array]) -> Array:
        def own(index: int, axis: int) -> Array:
            part: Array = gradient[index][axis]
            return (part[:, kept_outputs[axis]] if index >= 4 else part).ravel()

        return np.concatenate([own(index, axis) for axis in range(d) for index in range(6)])

    stacked = [np.stack(parts) for parts in zip(*networks)]
    if task.inputs["nodes"] is None:
        return Loss(directly, stacked, [t, roots, waves], False, flatten)
    return Loss(from_nodes, stacked, interpolation(task.inputs["nodes"], t, roots, waves), False, flatten)


def source(points: Array) -> Array:
    products = np.sin(np.pi * points).prod(1) * (2 * np.cos(np.pi * points)).sum(1)
    return np.asarray((points.shape[1] + 3) * np.pi**2 * products)


def pinn_start(task: Task) -> tuple[list[Array], float]:
    """The layers, and the fixed factor in front of them."""
    probe = task.array("probe", 1, -1)
    parameters = layers(task.array("parameters"), probe.size, task.inputs["width"], 1)
    return parameters, task.inputs["probe_value"] / (
        network(parameters, probe).item() * (1 - probe**2).prod()
    )


def pinn(task: Task) -> Loss:
    """The value, the gradient and the Laplacian go forward together."""
    (parameters, scale), points = pinn_start(task), task.array("points", -1, task.inputs["dimension"])
    roots = np.sqrt(task.array("weights"))
    targets, factors = roots * source(points), 1 - points**2
    size = np.linalg.norm(targets)
    envelope = scale / size * roots[:, None] * factors.prod(1, keepdims=True)
    on_value, on_slopes = envelope * (-2 / factors).sum(1, keepdims=True), envelope * -4 * points / factors

    def function(xp: ModuleType, parameters: list[Tensor], data: list[Tensor]) -> Tensor:
        (w1, b1, w2, b2, w3, b3), (points, envelope, on_value, on_slopes, targets) = parameters, data
        angle = points @ w1 + b1
        sine = xp.sin(angle)
        # The first layer's tangents are its weights, so they fold into the second layer's.
        folded = (w1.mT[:, :, None] * w2[:, None, :]).reshape(w2.shape[0], -1)
        tangents = (xp.cos(angle) @ folded).reshape(points.shape[0], points.shape[1], -1)
        z, laplacian = sine @ w2 + b2, sine @ (-(w1 * w1).sum(0)[:, None] * w2)
        along = (on_slopes[:, :, None] * tangents).sum(1) + envelope * laplacian
        image = xp.cos(z) * along + xp.sin(z) * (on_value - envelope * (tangents * tangents).sum(1))
        return ((image @ w3 + on_value * b3 + targets) ** 2).sum()

    def flatten(gradient: list[Array]) -> Array:
        return np.concatenate([part.ravel() for part in gradient])

    return Loss(
        function, parameters, [points, envelope, on_value, on_slopes, targets[:, None] / size], True, flatten
    )


def loss_of(task: Task) -> Loss:
    return {"fttnn-epoch": fttnn, "fttnn-nodes": fttnn, "pinn-epoch": pinn}[task.name](task)


def tile_counts(loss: Loss) -> list[int]:
    """Into how many tiles a sum may be cut, so that they stay in cache."""
    return [1, 20, 80] if loss.is_sum else [1]
