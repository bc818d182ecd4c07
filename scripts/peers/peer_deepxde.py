"""Test 3 by DeepXDE's PINN: the paper's network, from the start that our own PINN chooses."""

import os
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

os.environ["DDE_BACKEND"] = "pytorch"

import deepxde as dde
import numpy as np
import torch
from losses import Tensor, pinn_start, source
from turns import Array, Contender, Task

# The error is measured this often, off the clock.
CHECK_EPOCHS = 10

# A plan other than the paper's is given up after this long.
SHORTCUT_SECONDS = 30.0


class Plan(NamedTuple):
    """Adam and then L-BFGS, on the first so many points of the sample."""

    adam_epochs: int
    points: int

    def __str__(self) -> str:
        return f"PyTorch backend, {self.points} points, L-BFGS after {self.adam_epochs} epochs of Adam"


SHORTCUTS = [Plan(100, 1000), Plan(100, 500), Plan(300, 2000)]


def model(task: Task, count: int) -> Tensor:
    dde.config.set_default_float("float64")
    d, width, (parameters, scale) = task.inputs["dimension"], task.inputs["width"], pinn_start(task)
    points = task.array("points", -1, d)[:count]
    sources = torch.tensor(source(points)[:, None])
    roots = torch.tensor(np.sqrt(task.array("weights", -1, 1)[:count]))
    factors = roots / (roots * sources).square().mean().sqrt()

    def residual(x: Tensor, u: Tensor) -> Tensor:
        return (sum(dde.grad.hessian(u, x, i=axis, j=axis) for axis in range(d)) + sources) * factors

    network = dde.nn.FNN([d, width, width, 1], "sin", "zeros")
    network.apply_output_transform(lambda x, y: scale * (1 - x * x).prod(1, keepdim=True) * y)
    for layer, weights, biases in zip(network.linears, parameters[::2], parameters[1::2]):
        layer.weight.data, layer.bias.data = torch.tensor(weights.T.copy()), torch.tensor(biases[0])
    cube = dde.geometry.Hypercube([-1.0] * d, [1.0] * d)
    return dde.Model(dde.data.PDE(cube, residual, [], anchors=points), network)


def train(task: Task, plan: Plan, limit: float) -> tuple[float, Array]:
    """Until the target is met, or the time is up."""
    trained, tested = model(task, plan.points), task.array("tested", -1, task.inputs["dimension"])
    data, seconds, epochs = trained.data.train_next_batch(), 0.0, 0
    trained.compile("adam", lr=task.inputs["learning_rate"], verbose=0)
    trained.outputs_losses_train(*data)
    while task.error(answer := trained.predict(tested).ravel()) > task.target and seconds < limit:
        if epochs == plan.adam_epochs:
            # On PyTorch these set the length of a step, and `set_LBFGS_options` leaves them alone.
            dde.optimizers.LBFGS_options.update(iter_per_step=CHECK_EPOCHS, fun_per_step=2 * CHECK_EPOCHS)
            trained.compile("L-BFGS", verbose=0)
        start = time.perf_counter()
        for _ in range(CHECK_EPOCHS if epochs < plan.adam_epochs else 1):
            trained.train_step(*data)
        seconds, epochs = seconds + time.perf_counter() - start, epochs + CHECK_EPOCHS
    return seconds, np.asarray(answer)


def contenders(task: Task) -> Iterator[Contender]:
    """Only the quickest plan. Training is slow, so each is tried once, and only for as long as it could win."""
    paper = Plan(task.inputs["adam_epochs"], len(task.inputs["weights"]))
    best, limit = paper, task.inputs["seconds"]
    for plan in [*SHORTCUTS, paper]:
        seconds, answer = train(task, plan, limit if plan is paper else min(limit, SHORTCUT_SECONDS))
        print(f"    {plan}: {seconds:.3g} s, error {task.error(answer):.1e}", file=sys.stderr)
        if task.error(answer) <= task.target and seconds < limit:
            best, limit = plan, seconds
    yield Contender(str(best), lambda _: train(task, best, task.inputs["seconds"]))
