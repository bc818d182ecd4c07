"""The compiled module, from crates/ftt-python."""

from os import PathLike
from typing import BinaryIO, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array
from ._attendant import Attendant
from ._plot import View
from ._points import Wanted

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_NUMBERS",
    "MAX_THREADS",
    "PROBLEM_KEYS",
    "SOLVER_KEYS",
    "VERSION",
    "Model",
    "fit",
    "parse",
    "read_text",
    "run_command",
    "solve",
]

VERSION: str
PROBLEM_KEYS: list[str]
SOLVER_KEYS: list[str]
MAX_THREADS: int
MAX_FILE_BYTES: int
MAX_NUMBERS: int

@type_check_only
class Answers(TypedDict):
    values: Array
    further: Array
    uncertainties: Array
    trusted: NDArray[np.bool_]
    untrusted: str | None
    extrapolated: str | None

@type_check_only
class Figure(TypedDict):
    title: str
    labels: list[str]
    lines: list[tuple[str, list[tuple[float, float]]]]
    band: tuple[str, list[list[float]]] | None
    bars: list[tuple[str, list[float]]]
    kinds: list[str]
    plane: list[list[float]]
    ranges: list[list[float]]
    doubts: list[str]

@final
class Model:
    @staticmethod
    def from_bytes(contents: bytes) -> Model: ...
    @staticmethod
    def load(path: str | PathLike[str]) -> Model: ...
    def to_bytes(self) -> bytes: ...
    def save(self, path: str | PathLike[str]) -> None: ...
    def as_json(self) -> str: ...
    def as_text(self) -> str: ...
    def shortfall(self) -> str | None: ...
    def has_names(self) -> bool: ...
    def ends(self) -> list[list[float]]: ...
    def windows(self, mode: int, time: float | None) -> list[list[float]]: ...
    def with_notes(self, notes: list[str]) -> Model: ...
    def evaluate(self, points: Array, mode: int, extrapolate: bool, wanted: Wanted) -> Answers: ...
    def sobol(self, mode: int, output: str | None) -> tuple[list[str], float, list[float], list[float]]: ...
    def integral(self, mode: int, time: float | None) -> float: ...
    def mean(self, mode: int, time: float | None) -> float: ...
    def norm(self, mode: int, time: float | None) -> float: ...
    def cores(self, nodes: list[list[float]] | None, mode: int, time: float | None) -> list[Array]: ...
    def figure(self, view: View) -> Figure: ...

def read_text(path: str | PathLike[str], contents: BinaryIO) -> str: ...
def parse(text: str) -> dict[str, object] | None: ...
def solve(
    source: tuple[str, str],
    original: tuple[str, str] | None,
    functions: dict[str, bool],
    attendant: Attendant,
) -> Model: ...
def fit(
    points: Array, values: Array, variables: list[str], target: str | None, seed: int, attendant: Attendant
) -> Model: ...
def run_command(words: list[str]) -> int: ...
