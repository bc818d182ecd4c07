"""Evaluate a tensor-train model with NumPy: evaluate_model.py MODEL X1 X2 ... [PARAMETERS] [T]"""

import json
import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import safe_open

Vector = NDArray[np.float64]


# Beyond the polynomials' own, so many nodes integrate the normal density to its last digit.
DENSITY_NODES = 100


def mass(element: dict[str, Any]) -> float:
    """Its length, or twice its probability."""
    lower, upper = float(element["lower"]), float(element["upper"])
    if not element.get("normal"):
        return upper - lower
    near, far = (lower, upper) if lower + upper > 0 else (-upper, -lower)
    return math.erfc(near / math.sqrt(2)) - math.erfc(far / math.sqrt(2))


def normal_polynomials(element: dict[str, Any], x: float) -> Vector:
    """Orthonormal under the normal density on the element, by Stieltjes's procedure."""
    nodes, weights = np.polynomial.legendre.leggauss(element["degree"] + DENSITY_NODES)
    nodes = element["lower"] + (element["upper"] - element["lower"]) * (1 + nodes) / 2
    weights = weights * np.exp(-(nodes**2) / 2)
    # x is one more node, of no weight.
    nodes, weights = np.append(nodes, x), np.append(weights / weights.sum(), 0)
    rows = [np.ones(len(nodes))]
    for _ in range(element["degree"]):
        raised = nodes * rows[-1]
        for row in rows[-2:]:
            raised -= (weights @ (raised * row)) * row
        rows.append(raised / np.sqrt(weights @ raised**2))
    return np.array([row[-1] for row in rows])


def legendre_features(elements: list[dict[str, Any]], x: float) -> Vector:
    own = next((e for e in elements if x < e["upper"]), elements[-1])
    if own.get("normal"):
        values = normal_polynomials(own, x)
    else:
        t = 2 * (x - own["lower"]) / mass(own) - 1
        values = np.polynomial.legendre.legvander(t, own["degree"])[0]
        values *= np.sqrt(2 * np.arange(len(values)) + 1)
    values *= np.sqrt(sum(map(mass, elements)) / mass(own))
    parts = [values if e is own else np.zeros(e["degree"] + 1) for e in elements]
    return np.asarray(np.concatenate(parts), dtype=np.float64)


def sine_features(hidden: Vector, vanishing: list[bool], t: float) -> Vector:
    units = np.sin(np.sin(hidden[0] * t + hidden[1]) @ hidden[2:-1] + hidden[-1])
    factor = (1 + t) ** vanishing[0] * (1 - t) ** vanishing[1]
    return np.asarray(factor * np.append(units, 1), dtype=np.float64)


def entered(chart: dict[str, Any], side: list[float], x: float) -> tuple[float, float]:
    """The train's own coordinate, and a factor of its value."""
    if law := chart.get("law"):
        if law["name"] == "uniform":
            return 2 * (x - law["lower"]) / (law["upper"] - law["lower"]) - 1, 1
        return ((math.log(x) if law["name"] == "lognormal" else x) - law["mean"]) / law["deviation"], 1
    factor = 1.0
    if stretch := chart.get("stretch"):
        x = math.asinh((x - stretch["centre"]) / stretch["scale"])
        factor = (stretch["scale"] * math.cosh(x)) ** -stretch["power"]
    inside = min(max(x, side[0]), side[1])
    is_beyond = (chart["open"][0] and x < side[0]) or (chart["open"][1] and x > side[1])
    return inside, 0 if is_beyond else factor


def slab_index(header: dict[str, Any], time: float) -> int:
    spans = [slab["time"] for slab in header["slabs"]]
    holding = [k for k, span in enumerate(spans) if span["lower"] <= time <= span["upper"]]
    run = header["report"]["time"]
    return holding[0] if run["start"] < run["end"] else holding[-1]


def evaluate(path: str, point: list[float]) -> float:
    model: Any = safe_open(path, "numpy")
    header = json.loads(model.metadata()["ftt"])
    if header["format"] > 2 or set(header.get("requires") or []) - {"time", "charts"}:
        sys.exit(f"{path} is from a later release than this script")
    name, mode, kinds = "mode0", header["modes"][0], header["features"]
    if len(point) > len(kinds):
        index = slab_index(header, point[-1])
        slab = header["slabs"][index]
        name, mode = f"slab{index}", slab["train"]
        kinds = [*kinds, {"kind": "legendre", "elements": [slab["time"]]}]
    bases = mode.get("bases") or [None] * len(point)
    row, point = np.ones(1), list(point)
    for axis, chart in enumerate(header.get("charts", [])):
        point[axis], factor = entered(chart, header["boxes"][0][axis], point[axis])
        row *= factor
    for axis, (x, kind) in enumerate(zip(point, kinds, strict=True)):
        if kind["kind"] == "legendre":
            features = legendre_features(kind["elements"], x)
        else:
            ends = np.array(header["boxes"])[:, axis]
            t = 2 * (x - ends.min()) / (ends.max() - ends.min()) - 1
            hidden = model.get_tensor(f"axis{axis}.hidden")
            features = sine_features(hidden, kind["vanishing"], t)
        if bases[axis] is not None:
            features = features @ model.get_tensor(f"basis{bases[axis]}")
        core = model.get_tensor(f"{name}.core{axis}")
        row = np.einsum("a,j,ajb->b", row, features, core)
    return float(np.ldexp(row[0], mode["exponent"]))


if __name__ == "__main__":
    print(evaluate(sys.argv[1], [float(x) for x in sys.argv[2:]]))
