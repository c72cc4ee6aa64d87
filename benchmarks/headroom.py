"""How much a rule with no network can gain over the floor rule, by a direct search on its lead.

    python -m benchmarks.headroom [--episodes 600]

Each policy is a controller's steering with constant distances, on the evaluation's test days.
"""

import argparse
import dataclasses
import functools

from fairride_agents import FloorRule, evaluate, load_controller


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=600)
    steering, policies = load_controller("pretrained").steering, {"floor rule": FloorRule(600)}
    for lead in (300, 500):
        constant = dataclasses.replace(steering, centre=(600, lead))
        policies[f"with a lead of {lead} s"] = functools.partial(constant, output=(0, 0))
    print(evaluate(policies, episodes=parser.parse_args().episodes, baselines=False, workers=None))


if __name__ == "__main__":
    main()
