"""The pretrained controllers against the tuned baselines: the table in docs/findings.md.

python -m benchmarks.controllers [--network FOLDER --trips FOLDER]
"""

import argparse

from fairride_agents import evaluate, load_controller
from fairride_agents.evaluation.baselines import WELFARE
from fairride_agents.outputs import text_table


def row(env, city, **settings):
    result = evaluate({"PPO": load_controller("pretrained", env=env)}, env, **settings)
    rivals = {
        "Over the best fixed λ": result.best_in_hindsight,
        "Over the strongest rule": result.strongest_rule,
        "Over `welfare`": result.tuned[WELFARE],
    }
    cells = {"Env and city": f"`{env}`, {city}", "Welfare": f"{result.values('PPO').mean():,.0f}"}
    for title, rival in rivals.items():
        gain = result.compare("PPO", rival)
        cells[title] = f"{gain.mean:+.0f} ± {gain.margin:.0f}".replace("-", "−")
    print(cells["Env and city"], "against:", "; ".join(rivals.values()), flush=True)
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network")
    parser.add_argument("--trips")
    parser.add_argument("--episodes", type=int, default=30)
    parser.add_argument("--seed", type=int, default=22)
    parser.add_argument("--workers", type=int)
    settings = vars(parser.parse_args())
    city = {name: settings.pop(name) for name in ("network", "trips")}
    ids = ("FairRide-v0", "FairRide-Spatial-v0", "FairRide-Lookahead-v0")
    rows = [row(env, "built-in", **settings) for env in ids]
    if city["network"]:
        rows.append(row(ids[-1], "real, in traffic", traffic="new-york", **city, **settings))
    print(text_table(rows))


if __name__ == "__main__":
    main()
