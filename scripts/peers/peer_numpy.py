"""A large matrix product by NumPy's BLAS, as a yardstick for the kernels."""

from collections.abc import Iterator

import numpy as np
from turns import Contender, Task, timed


def contenders(task: Task) -> Iterator[Contender]:
    size = task.inputs["size"]
    matrix, product = np.sin(np.arange(size * size)).reshape(size, size), np.empty((size, size))
    yield timed("matmul", lambda: np.matmul(matrix, matrix, out=product), lambda result: result[-1])
