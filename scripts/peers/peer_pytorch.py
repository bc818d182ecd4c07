"""A loss and its gradient in PyTorch, eager and compiled."""

from collections.abc import Iterator

import numpy as np
import torch
from losses import Loss, Tensor, loss_of, tile_counts
from turns import Array, Contender, Task, timed, with_and_without_threads


def contender(loss: Loss, tiles: int, compiled: bool) -> Contender:
    parameters = [torch.tensor(part, requires_grad=True) for part in loss.parameters]
    data = [list(tile) for tile in zip(*(torch.tensor(part).chunk(tiles) for part in loss.data))]

    def eager(parameters: list[Tensor], tile: list[Tensor]) -> Tensor:
        return loss.function(torch, parameters, tile)

    function = torch.compile(eager, fullgraph=True, dynamic=False) if compiled else eager

    def epoch() -> float:
        total = 0.0
        for part in parameters:
            part.grad = None
        for tile in data:
            value = function(parameters, tile)
            value.backward()
            total += value.item()
        return total

    def answer(value: float) -> Array:
        return np.append(loss.flatten([np.asarray(part.grad) for part in parameters]), value)

    epoch()
    return timed(f"{'compiled' if compiled else 'eager'}, {tiles} tiles", epoch, answer)


def contenders(task: Task) -> Iterator[Contender]:
    loss = loss_of(task)
    plans = [(tiles, compiled) for compiled in (False, True) for tiles in tile_counts(loss)]
    return with_and_without_threads(contender(loss, *plan) for plan in plans)
