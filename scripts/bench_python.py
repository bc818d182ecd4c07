"""Times a solve and a million evaluations from Python and from Rust, in turns. Run it from the repository's root."""

import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import ftt
import numpy as np
from numpy.typing import NDArray

DIMENSION = 10
POINTS = 1_000_000
PROBLEM = f'dimension = {DIMENSION}\ndomain = [0, 1]\nequation = "-laplace(u) = 1"\nsolver.tolerance = 1e-8\n'

# The least time counts, since other programs can only add to it.
TURNS = 9

YARDSTICK = ["cargo", "bench", "--quiet", "--locked", "--bench", "yardstick", "--"]


def python_turn(problem: Path, points: NDArray[np.float64]) -> list[float]:
    """As the yardstick prints them: the two times, and the mean value."""
    start = time.perf_counter()
    u = ftt.solve_file(problem, progress=False)
    solved = time.perf_counter()
    values = u(points)
    return [solved - start, time.perf_counter() - solved, values.mean()]


def main() -> None:
    # Among a million points a few lie too near a corner. Both sides do the work of finding them.
    warnings.simplefilter("ignore", ftt.UntrustedValueWarning)
    points = np.random.default_rng(0).random((POINTS, DIMENSION))
    rust, python = [], []
    with tempfile.TemporaryDirectory() as folder:
        problem, table = Path(folder, "problem.toml"), Path(folder, "points")
        problem.write_text(PROBLEM)
        points.astype("<f8").tofile(table)
        words = [*YARDSTICK, str(problem), str(table)]
        with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as yardstick:
            assert yardstick.stdin and yardstick.stdout
            for _ in range(TURNS):
                print(file=yardstick.stdin, flush=True)
                rust.append([float(word) for word in yardstick.stdout.readline().split()])
                python.append(python_turn(problem, points))
    np.testing.assert_allclose(python[0][2], rust[0][2], rtol=1e-10, err_msg="the two sides disagree")
    print("| Work | Rust, s | Python, s | Ratio |\n|---|---|---|---|")
    for column, work in enumerate(["Solve", "A million values"]):
        in_rust, in_python = (min(turn[column] for turn in side) for side in (rust, python))
        print(f"| {work} | {in_rust:.3f} | {in_python:.3f} | {in_python / in_rust:.2f} |")


if __name__ == "__main__":
    main()
