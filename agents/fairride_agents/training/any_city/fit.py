"""Fitting the network to lessons, by least squares."""

import numpy as np
import torch
from torch import nn

from fairride_agents.training.any_city.lessons import Lesson
from fairride_gym._util.arrays import Singles
from fairride_gym.simulation.value_network import (
    KNOT_SECONDS,
    N_CURVES,
    N_INPUTS,
    N_KNOTS,
    ValueNetwork,
)

_HIDDEN = 32
_EPOCHS = 12
_MOMENTS_OF_A_BATCH = 32
_LEARNING_RATE = 0.003
_WEIGHT_DECAY = 0.2
_ERROR_UNIT = 100.0  # seconds
_TYPICAL_SECONDS = 1500.0  # until a vehicle is free. Errors much further ahead matter less.
# An error that all of a moment's values share changes no decision, unless the end is near.
_FORGIVEN_SHARE = 0.9
_NEAR_THE_END = 1800.0  # seconds


def fit(lessons: list[Lesson], seed: int) -> tuple[ValueNetwork, float]:
    """The network, and its last epoch's root mean loss in seconds."""
    inputs, curves, values, left = (
        torch.from_numpy(np.concatenate(part)) for part in zip(*lessons, strict=True)
    )
    rows = inputs.flatten(0, 1)
    mean = rows.mean(dim=0)
    spread = rows.std(dim=0).clamp(min=0.05)
    standard = (inputs - mean) / spread

    torch.manual_seed(seed)
    layers = [
        nn.Linear(N_INPUTS, _HIDDEN),
        nn.Linear(_HIDDEN, _HIDDEN),
        nn.Linear(_HIDDEN, N_CURVES),
    ]
    model = nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU(), layers[2])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=_WEIGHT_DECAY)
    n_steps = _EPOCHS * -(-len(left) // _MOMENTS_OF_A_BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, n_steps)
    for _ in range(_EPOCHS):
        losses = []
        for batch in torch.split(torch.randperm(len(left)), _MOMENTS_OF_A_BATCH):
            loss = _loss(model(standard[batch]), curves[batch], values[batch], left[batch])
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step()
            schedule.step()
            losses.append(loss.item())

    first, second, last = map(_with_biases, layers)
    first[:, :-1] /= spread.numpy()  # so that it takes the inputs as they are
    first[:, -1] -= first[:, :-1] @ mean.numpy()
    bounds = np.quantile(rows.numpy(), [0.0005, 0.9995], axis=0).astype(np.float32)
    return ValueNetwork(bounds, first, second, last), _ERROR_UNIT * float(np.mean(losses)) ** 0.5


def _loss(
    outputs: torch.Tensor, curves: torch.Tensor, values: torch.Tensor, left: torch.Tensor
) -> torch.Tensor:
    """The arguments are those of a `Lesson`, with the network's outputs for its inputs."""
    predicted = outputs @ curves[:, :, :-1].mT + curves[:, None, :, -1]
    errors = (predicted - values) / _ERROR_UNIT
    ahead = KNOT_SECONDS * torch.arange(N_KNOTS)
    weights = torch.exp(-ahead / _TYPICAL_SECONDS) * (ahead <= left[:, None])
    weights = weights / weights.sum(dim=1, keepdim=True)
    shared = (errors.mean(dim=1) * weights).sum(dim=1)
    errors = errors - (_FORGIVEN_SHARE * shared * (left > _NEAR_THE_END))[:, None, None]
    return (errors.square().mean(dim=1) * weights).sum(dim=1).mean()


def _with_biases(layer: nn.Linear) -> Singles:
    return torch.column_stack([layer.weight, layer.bias]).detach().numpy()
