"""Train examples/td_dispatcher.py with three seeds, and save each network so that NumPy plays it.

    python -m benchmarks.td_dispatcher runs/td [--lookahead learned]
    fairride benchmark --controller runs/td [--validation]

The networks in agents/fairride_agents/policies/shipped/FairRide-Dispatch-v0 come from the first.
"""

import argparse
import runpy
import time
from pathlib import Path

import torch

from fairride_agents.outputs import check_unused, versions
from fairride_agents.policies.origin import rules_of
from fairride_agents.policies.pair_scorer import PairScorer
from fairride_agents.policies.pair_scoring import DISPATCH_ENV
from fairride_agents.task import Task
from fairride_gym import FairRideEnv

EXAMPLE = Path(__file__).parents[1] / "examples/td_dispatcher.py"


def as_pair_scorer(network, seed, settings):
    linear = [layer for layer in network.modules() if isinstance(layer, torch.nn.Linear)]
    layers = [(layer.weight.detach().numpy(), layer.bias.detach().numpy()) for layer in linear]
    env = Task(DISPATCH_ENV, settings).env
    training = {
        "env": DISPATCH_ENV,
        "settings": settings,
        "rules": rules_of(env.config),
        "city": env.scenario.description,
        "dates": [],
        "seed": seed,
        "curve": [],
        "versions": versions(),
    }
    return PairScorer(FairRideEnv.option_names[: linear[0].in_features], layers, training)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--lookahead", choices=["learned"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    arguments = parser.parse_args()
    check_unused(arguments.out)
    settings = {"lookahead": arguments.lookahead} if arguments.lookahead else {}

    torch.set_num_threads(1)
    train = runpy.run_path(str(EXAMPLE))["train"]
    for seed in arguments.seeds:
        start = time.process_time()
        network = train(seed, **settings)
        print(f"seed {seed}: {time.process_time() - start:.0f} CPU seconds", flush=True)
        as_pair_scorer(network, seed, settings).save(arguments.out / f"seed-{seed}")


if __name__ == "__main__":
    main()
