"""Evaluate a tensor-train model with NumPy: evaluate_model.py MODEL X1 X2 ... [T]"""

import json
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import safe_open

Vector = NDArray[np.float64]


def legendre_features(elements: list[dict[str, Any]], x: float) -> Vector:
    own = next((e for e in elements if x < e["upper"]), elements[-1])
    length = own["upper"] - own["lower"]
    share = (elements[-1]["upper"] - elements[0]["lower"]) / length
    t = 2 * (x - own["lower"]) / length - 1
    values = np.polynomial.legendre.legvander(t, own["degree"])[0]
    values *= np.sqrt((2 * np.arange(len(values)) + 1) * share)
    parts = [values if e is own else np.zeros(e["degree"] + 1) for e in elements]
    return np.asarray(np.concatenate(parts), dtype=np.float64)


def sine_features(hidden: Vector, vanishing: list[bool], t: float) -> Vector:
    units = np.sin(np.sin(hidden[0] * t + hidden[1]) @ hidden[2:-1] + hidden[-1])
    factor = (1 + t) ** vanishing[0] * (1 - t) ** vanishing[1]
    return np.asarray(factor * np.append(units, 1), dtype=np.float64)


def slab_index(header: dict[str, Any], time: float) -> int:
    spans = [slab["time"] for slab in header["slabs"]]
    holding = [k for k, span in enumerate(spans) if span["lower"] <= time <= span["upper"]]
    run = header["report"]["time"]
    return holding[0] if run["start"] < run["end"] else holding[-1]


def evaluate(path: str, point: list[float]) -> float:
    model: Any = safe_open(path, "numpy")
    header = json.loads(model.metadata()["ftt"])
    if header["format"] > 2 or set(header.get("requires") or []) - {"time"}:
        sys.exit(f"{path} is from a later release than this script")
    name, mode, kinds = "mode0", header["modes"][0], header["features"]
    if len(point) > len(kinds):
        index = slab_index(header, point[-1])
        slab = header["slabs"][index]
        name, mode = f"slab{index}", slab["train"]
        kinds = [*kinds, {"kind": "legendre", "elements": [slab["time"]]}]
    bases = mode.get("bases") or [None] * len(point)
    row = np.ones(1)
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
