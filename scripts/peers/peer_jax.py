"""A loss and its gradient in JAX, compiled whole."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from losses import Loss, Tensor, loss_of, tile_counts
from turns import Array, Contender, Task, timed

jax.config.update("jax_enable_x64", True)


def contender(loss: Loss, tiles: int) -> Contender:
    both = jax.value_and_grad(lambda parameters, data: loss.function(jnp, parameters, data))

    def traced(parameters: list[Tensor], data: list[Tensor]) -> Tensor:
        if tiles == 1:
            return both(parameters, data)

        def add(total: Tensor, tile: list[Tensor]) -> tuple[Tensor, None]:
            return jax.tree.map(jnp.add, total, both(parameters, tile)), None

        zero = (jnp.zeros(()), [jnp.zeros_like(part) for part in parameters])
        return jax.lax.scan(add, zero, [part.reshape(tiles, -1, part.shape[1]) for part in data])[0]

    def answer(raw: Tensor) -> Array:
        return np.append(loss.flatten([np.asarray(part) for part in raw[1]]), raw[0])

    epoch = jax.jit(traced)
    parameters, data = jax.device_put((loss.parameters, loss.data))
    jax.block_until_ready(epoch(parameters, data))
    return timed(f"jit, {tiles} tiles", lambda: jax.block_until_ready(epoch(parameters, data)), answer)


def contenders(task: Task) -> Iterator[Contender]:
    loss = loss_of(task)
    return (contender(loss, tiles) for tiles in tile_counts(loss))
