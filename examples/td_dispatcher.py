"""Learn the dispatcher from each driver's own pay, by SARSA(λ) with one shared network.

Usage: python td_dispatcher.py [SEED] [EPISODES]
"""

import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

from fairride_agents import benchmark

DISCOUNT = 0.995  # for each period
TRACE = 0.9  # the λ of SARSA(λ): how far a target trusts what happened over the network
N_INPUTS = 14  # the columns that say where and when an option leaves its vehicle


class Value(nn.Module):
    """What a driver goes on to earn after an option, in hours of pay."""

    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(N_INPUTS, 64), nn.ReLU(), nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, 1)
        )

    def forward(self, options):
        return self.layers(options[:, :N_INPUTS]).squeeze(1)


@torch.no_grad()
def play(env, network, seed):
    """For each step: the vehicles that chose, their options, their values and their pay."""
    observation, _ = env.reset(seed=seed)
    terminated = False
    while not terminated:
        options = observation["options"]
        vehicles = observation["vehicle"]
        mask = observation["mask"]
        values = np.zeros(len(mask), np.float32)
        values[mask] = network(torch.from_numpy(options[mask])).numpy()
        observation, _, terminated, _, info = env.step(values)
        taken = np.flatnonzero(info["taken"])
        yield vehicles[taken], options[taken], values[taken], info["driver_rewards"][taken]


def train(seed, episodes=150, **settings):
    torch.manual_seed(seed)
    env = gym.make("FairRide-Dispatch-v0", **settings)  # each episode is in a training city
    network = Value()
    optimiser = torch.optim.Adam(network.parameters(), lr=1e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0.05, total_iters=episodes)
    memory = []
    for episode in range(episodes):
        steps = list(play(env, network, seed if episode == 0 else None))
        ahead = np.zeros(len(env.unwrapped.utilities), np.float32)  # what each goes on to earn
        samples = []
        for vehicles, options, values, pay in reversed(steps):
            ahead *= DISCOUNT
            samples.append(np.column_stack([options, ahead[vehicles]]))
            ahead[vehicles] = pay + TRACE * ahead[vehicles] + (1 - TRACE) * values
        samples = torch.from_numpy(np.concatenate(samples))
        # Each episode counts alike, however large its fleet.
        memory = [*memory[-29:], samples[torch.randint(len(samples), (4000,))]]

        recent = torch.cat(memory)
        for batch in recent[torch.randint(len(recent), (50, 512))]:
            loss = nn.functional.mse_loss(network(batch[:, :-1]), batch[:, -1])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        schedule.step()
    return network


if __name__ == "__main__":
    torch.set_num_threads(1)  # the network is too small to share out
    network = train(*map(int, sys.argv[1:] or [0]))
    print(benchmark({"mine": network}, validation=True))
