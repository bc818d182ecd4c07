"""Test 3 by DeepXDE's PINN: the paper's network and schedule, from the start that our own PINN chooses."""

import os
import time
from collections.abc import Iterator

os.environ["DDE_BACKEND"] = "pytorch"

import deepxde as dde
import numpy as np
import torch
from losses import Tensor, pinn_start, source
from turns import Array, Contender, Task

# The error is measured this often, off the clock.
CHECK_EPOCHS = 10


def model(task: Task) -> Tensor:
    dde.config.set_default_float("float64")
    d, width, (parameters, scale) = task.inputs["dimension"], task.inputs["width"], pinn_start(task)
    points = task.array("points", -1, d)
    sources = torch.tensor(source(points)[:, None])
    roots = torch.tensor(np.sqrt(task.array("weights", -1, 1)))
    factors = roots / (roots * sources).square().mean().sqrt()

    def residual(x: Tensor, u: Tensor) -> Tensor:
        return (sum(dde.grad.hessian(u, x, i=axis, j=axis) for axis in range(d)) + sources) * factors

    network = dde.nn.FNN([d, width, width, 1], "sin", "zeros")
    network.apply_output_transform(lambda x, y: scale * (1 - x * x).prod(1, keepdim=True) * y)
    for layer, weights, biases in zip(network.linears, parameters[::2], parameters[1::2]):
        layer.weight.data, layer.bias.data = torch.tensor(weights.T.copy()), torch.tensor(biases[0])
    cube = dde.geometry.Hypercube([-1.0] * d, [1.0] * d)
    return dde.Model(dde.data.PDE(cube, residual, [], anchors=points), network)


def train(task: Task) -> tuple[float, Array]:
    """Until the target is met, or the time is up."""
    trained, tested = model(task), task.array("tested", -1, task.inputs["dimension"])
    data, seconds, epochs = trained.data.train_next_batch(), 0.0, 0
    trained.compile("adam", lr=task.inputs["learning_rate"], verbose=0)
    trained.outputs_losses_train(*data)
    while (
        task.error(answer := trained.predict(tested).ravel()) > task.target
        and seconds < task.inputs["seconds"]
    ):
        if epochs == task.inputs["adam_epochs"]:
            dde.optimizers.set_LBFGS_options(maxiter=CHECK_EPOCHS)
            trained.compile("L-BFGS", verbose=0)
        start = time.perf_counter()
        for _ in range(CHECK_EPOCHS if epochs < task.inputs["adam_epochs"] else 1):
            trained.train_step(*data)
        seconds, epochs = seconds + time.perf_counter() - start, epochs + CHECK_EPOCHS
    return seconds, np.asarray(answer)


def contenders(task: Task) -> Iterator[Contender]:
    yield Contender("PyTorch backend", lambda: train(task))
