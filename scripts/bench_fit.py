"""Fit ten standard surrogate functions with `ftt fit` and with scikit-learn, and print a Markdown table.

Every model gets the same uniformly random rows, and is judged on fresh rows inside their range. An error is the
root-mean-square error over the standard deviation of the function.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

Array = NDArray[np.float64]

ROWS_AN_INPUT = (10, 50)
FRESH_ROWS = 4000
# The targets: our error over the better simple model's, and the reported error against the true one.
WORST_RATIO = 1.5
HONEST_FACTOR = 3.0
HONEST_SHARE = 0.9


# Each function takes `[input][row]`.
def borehole(x: Array) -> Array:
    well, reach, upper_flow, upper_head, lower_flow, lower_head, length, conductivity = x
    log_ratio = np.log(reach / well)
    resistance = 1 + 2 * length * upper_flow / (log_ratio * well**2 * conductivity) + upper_flow / lower_flow
    return np.asarray(2 * np.pi * upper_flow * (upper_head - lower_head) / (log_ratio * resistance))


def piston(x: Array) -> Array:
    mass, area, start_volume, spring, pressure, ambient, filling = x
    force = pressure * area + 19.62 * mass - spring * start_volume / area
    gas = pressure * start_volume * ambient / filling
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return np.asarray(2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / volume**2)))


def otl_circuit(x: Array) -> Array:
    base1, base2, feedback, collector1, collector2, gain = x
    base_voltage = 12 * base2 / (base1 + base2)
    load = gain * (collector2 + 9)
    total = (base_voltage + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / collector1
    return np.asarray(total / (load + feedback))


def wing_weight(x: Array) -> Array:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    loading = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return np.asarray(0.036 * area**0.758 * shape * loading + area * paint)


def robot_arm(x: Array) -> Array:
    return np.asarray(np.abs((x[4:] * np.exp(1j * np.cumsum(x[:4], axis=0))).sum(axis=0)))


def friedman(x: Array) -> Array:
    return np.asarray(10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4])


def ishigami(x: Array) -> Array:
    return np.asarray(np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2)


def hartmann(x: Array) -> Array:
    depths = np.array([1.0, 1.2, 3.0, 3.2])
    steepness = np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    )
    centres = 1e-4 * np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    )
    return np.asarray(-depths @ np.exp(-(steepness[:, :, None] * (x - centres[:, :, None]) ** 2).sum(axis=1)))


def branin(x: Array) -> Array:
    valley = x[1] - 5.1 * x[0] ** 2 / (4 * np.pi**2) + 5 * x[0] / np.pi - 6
    return np.asarray(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10)


def sobol_g(x: Array) -> Array:
    damping = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])[:, None]
    return np.asarray(((np.abs(4 * x - 2) + damping) / (1 + damping)).prod(axis=0))


@dataclass(frozen=True)
class Surrogate:
    name: str
    function: Callable[[Array], Array]
    lower: list[float]
    upper: list[float]


SURROGATES = [
    Surrogate(
        "Borehole",
        borehole,
        [0.05, 100, 63070, 990, 63.1, 700, 1120, 9855],
        [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045],
    ),
    Surrogate(
        "Piston", piston, [30, 0.005, 0.002, 1000, 9e4, 290, 340], [60, 0.02, 0.01, 5000, 11e4, 296, 360]
    ),
    Surrogate("OTL circuit", otl_circuit, [50, 25, 0.5, 1.2, 0.25, 50], [150, 70, 3, 2.5, 1.2, 300]),
    Surrogate(
        "Wing weight",
        wing_weight,
        [150, 220, 6, -10, 16, 0.5, 0.08, 2.5, 1700, 0.025],
        [200, 300, 10, 10, 45, 1, 0.18, 6, 2500, 0.08],
    ),
    Surrogate("Robot arm", robot_arm, [0] * 8, [2 * np.pi] * 4 + [1] * 4),
    Surrogate("Friedman", friedman, [0] * 5, [1] * 5),
    Surrogate("Ishigami", ishigami, [-np.pi] * 3, [np.pi] * 3),
    Surrogate("Hartmann", hartmann, [0] * 6, [1] * 6),
    Surrogate("Branin", branin, [-5, 0], [10, 15]),
    Surrogate("Sobol g", sobol_g, [0] * 8, [1] * 8),
]


@dataclass(frozen=True)
class Sample:
    """Points are `[row][input]`."""

    points: Array
    values: Array
    fresh_points: Array
    fresh_values: Array

    def error(self, predictions: Array) -> float:
        return float(np.sqrt(np.mean((predictions - self.fresh_values) ** 2)) / self.fresh_values.std())


@dataclass(frozen=True)
class Outcome:
    error: float
    reported_over_true: float
    seconds: float


def draw(surrogate: Surrogate, rows: int, seed: int) -> Sample:
    generator = np.random.default_rng([seed, rows, *surrogate.name.encode()])
    inputs = len(surrogate.lower)
    points = generator.uniform(surrogate.lower, surrogate.upper, (rows, inputs))
    fresh = generator.uniform(points.min(axis=0), points.max(axis=0), (FRESH_ROWS, inputs))
    return Sample(points, surrogate.function(points.T), fresh, surrogate.function(fresh.T))


def fit_ours(ftt: Path, sample: Sample) -> Outcome:
    def run(*words: str | Path) -> str:
        return subprocess.run([ftt, *words], capture_output=True, text=True, check=True).stdout

    names = ",".join(f"x{axis + 1}" for axis in range(sample.points.shape[1]))
    with tempfile.TemporaryDirectory() as folder:
        table, fresh, model = (Path(folder, name) for name in ("table.csv", "fresh.csv", "model.safetensors"))
        rows = np.column_stack([sample.points, sample.values])
        np.savetxt(table, rows, delimiter=",", header=f"{names},y", comments="")
        np.savetxt(fresh, sample.fresh_points, delimiter=",", header=names, comments="")
        report = json.loads(run("fit", table, "-o", model, "--json", "--threads", "1"))
        predictions = np.loadtxt(run("eval", model, fresh).splitlines(), delimiter=",", skiprows=1)[:, -1]
    true_error = np.linalg.norm(predictions - sample.fresh_values) / np.linalg.norm(sample.fresh_values)
    return Outcome(sample.error(predictions), report["validation_error"] / true_error, report["seconds"])


def polynomial_error(sample: Sample, degree: int) -> float:
    """The better, on the fresh rows, of plain least squares and a ridge chosen by leave-one-out."""
    errors = []
    for solver in (LinearRegression(), RidgeCV(alphas=np.logspace(-8, 4, 37))):
        model = make_pipeline(StandardScaler(), PolynomialFeatures(degree, include_bias=False), solver)
        errors.append(sample.error(model.fit(sample.points, sample.values).predict(sample.fresh_points)))
    return min(errors)


def gaussian_process_error(sample: Sample) -> float:
    """The better, on the fresh rows, of two kernels that have a length for each input."""
    lengths = np.full(sample.points.shape[1], 2.0)
    errors = []
    for shape in (RBF(lengths, (1e-2, 1e4)), Matern(lengths, (1e-2, 1e4), nu=2.5)):
        kernel = ConstantKernel(1.0, (1e-3, 1e7)) * shape + WhiteKernel(1e-3, (1e-12, 1.0))
        model = make_pipeline(StandardScaler(), GaussianProcessRegressor(kernel, normalize_y=True))
        errors.append(sample.error(model.fit(sample.points, sample.values).predict(sample.fresh_points)))
    return min(errors)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ftt", type=Path, help="the built command")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3, help="samples of each function and size")
    parser.add_argument("--function", action="append", choices=[surrogate.name for surrogate in SURROGATES])
    parser.add_argument("--no-gaussian-process", action="store_true", help="leave out the slowest rival")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    chosen = [each for each in SURROGATES if not options.function or each.name in options.function]

    print("| Function | Rows | `ftt` | Linear | Quadratic | Gaussian process | Worst ratio | Seconds |")
    print("|---|---|---|---|---|---|---|---|")
    ratios: list[float] = []
    honest: list[bool] = []
    for surrogate in chosen:
        for rows in (each * len(surrogate.lower) for each in ROWS_AN_INPUT):
            samples = [draw(surrogate, rows, seed) for seed in seeds]
            ours = [fit_ours(options.ftt.absolute(), sample) for sample in samples]
            errors = [outcome.error for outcome in ours]
            linear = [polynomial_error(sample, 1) for sample in samples]
            quadratic = [polynomial_error(sample, 2) for sample in samples]
            process = [np.nan] if options.no_gaussian_process else list(map(gaussian_process_error, samples))
            ratios.append(float(np.max(errors / np.minimum(linear, quadratic))))
            honest += [1 / HONEST_FACTOR <= outcome.reported_over_true <= HONEST_FACTOR for outcome in ours]
            medians = " | ".join(f"{np.median(each):.2g}" for each in (errors, linear, quadratic, process))
            seconds = np.median([outcome.seconds for outcome in ours])
            print(f"| {surrogate.name} | {rows} | {medians} | {ratios[-1]:.2g} | {seconds:.2f} |", flush=True)

    print(f"\nOur error is at most {max(ratios):.2f} times the better simple model's.")
    print(
        f"The reported error is within {HONEST_FACTOR:g} times the true one in {sum(honest)} of {len(honest)}."
    )
    return int(max(ratios) > WORST_RATIO or sum(honest) < HONEST_SHARE * len(honest))


if __name__ == "__main__":
    sys.exit(main())
