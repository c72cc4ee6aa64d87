"""Make rows of the benchmark's table again: tune on validation episodes, and then score.

    python -m benchmarks.benchmark_table [ROW ...] [--as-tuned] [--out runs/table] [--publish]

Without names it makes every row of fairride_agents/benchmarking/rows.py. To add a row, define it
there and name it here. Each finished row is kept in --out, so the command resumes.

--as-tuned      keeps what a published row was tuned to, and only plays it again.
--publish       copies the named rows into the package. Nothing else changes the published table.
--untouched-ppo trains that row's networks into --out. The package holds those that it scored.
--reference     chooses the reference's λ for each task, and writes it into the manifest with its
                results. That is for a new version of the benchmark.
"""

import argparse
import json
from pathlib import Path

import gymnasium as gym
import numpy as np

from fairride_agents import Controller, Scores, benchmark
from fairride_agents.benchmarking import ENV, published, tasks
from fairride_agents.benchmarking.published import STORED_METRICS, StoredRow
from fairride_agents.benchmarking.rows import SEEDS
from fairride_agents.benchmarking.run import stored_choice
from fairride_agents.benchmarking.tasks import MANIFEST, REFERENCE
from fairride_agents.evaluation.entrants import named
from fairride_agents.evaluation.episodes import column, play_all
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.rows import ALL, PUBLISHED, TUNING_EPISODES
from fairride_agents.outputs import write_json
from fairride_agents.parallel import Compute
from fairride_agents.policies.origin import rules_of
from fairride_agents.policies.steering import Steering
from fairride_agents.task import Task

PPO_STEPS = 30_000
METRICS = [metric for metric in STORED_METRICS if metric not in tasks.METRICS]


def task_named(name):
    return Task(ENV, dict(MANIFEST["tasks"][name]["settings"]))


def tuning_days():
    return tasks.episodes_of(validation=True)[:TUNING_EPISODES]


def make(row, as_tuned, workers):
    def prepare(name):
        task = task_named(name)
        runs = row.runs(task)
        if as_tuned or row.name == REFERENCE:
            choice = stored_choice(row, name)
        else:
            choice = row.tune(task, runs[0], tuning_days(), Scoring())
        return choice, [row.variant(task, choice, run) for run in runs]

    names = list(MANIFEST["tasks"])
    prepared = {names[place]: each for place, each in Compute(workers).run(prepare, names)}
    entry = {"row": {name: prepared[name][1] for name in names}}
    blocks = []
    for validation in (False, True):
        scores = benchmark(entry, validation=validation, metrics=METRICS, workers=workers)
        method = scores.methods["row"]
        trained_in = (method.trained_in or []) if row.learns else None
        blocks.append(method._replace(learns=row.learns, trained_in=trained_in))
    return StoredRow({name: prepared[name][0] for name in names}, *blocks)


def untouched_ppo(seed):
    """Stable-Baselines3's PPO with its defaults, as a controller that plays without torch."""
    from stable_baselines3 import PPO

    env = gym.make(ENV)
    policy = PPO("MlpPolicy", env, seed=seed, device="cpu").learn(PPO_STEPS).policy
    linear = [*policy.mlp_extractor.policy_net[::2], policy.action_net]
    layers = [
        tuple(part.detach().double().numpy() for part in each.parameters()) for each in linear
    ]
    names = env.unwrapped.observation_names
    record = {
        "env": ENV,
        "settings": {},
        "rules": rules_of(env.unwrapped.config),
        "city": "generated cities",
        "dates": [],
        "seed": seed,
        "curve": [],
    }
    unscaled = (np.eye(len(names)), np.zeros(len(names)))
    steering = Steering("lambda", [0.0], [1.0])
    return Controller(unscaled, layers, steering, training=record, observation_names=names)


def write_reference():
    manifest = json.loads(tasks.MANIFEST_PATH.read_text("utf-8"))
    candidates = {lam: tasks.papers_dispatcher(lam) for lam in PUBLISHED[REFERENCE].grid}
    for name in MANIFEST["tasks"]:
        task = task_named(name)
        played = play_all(task, candidates, tuning_days(), Compute(1))
        best = max(played, key=lambda lam: column(played[lam], "welfare").mean())
        env = task.with_settings(**candidates[best].settings).env
        episodes = []
        for day in tasks.episodes_of(validation=False):
            day.start(env)
            env.dispatcher.step(best, env.config.n_periods)
            extra = {"welfare_in_time": tasks.welfare_in_time(env), "hash": tasks.episode_hash(env)}
            episodes.append(env.summary() | extra)
        manifest["reference"][name] = {
            "lambda": float(best),
            "hashes": [episode["hash"] for episode in episodes],
            **{metric: [episode[metric] for episode in episodes] for metric in tasks.METRICS},
        }
    write_json(tasks.MANIFEST_PATH, manifest)


def main(arguments=None):
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("rows", nargs="*", default=[ALL])
    parser.add_argument("--out", type=Path, default=Path("runs/table"))
    parser.add_argument("--workers", type=int)
    for flag in ("--as-tuned", "--publish", "--untouched-ppo", "--reference"):
        parser.add_argument(flag, action="store_true")
    given = parser.parse_args(arguments)
    if given.reference:
        write_reference()
        return
    if given.untouched_ppo:
        for seed in SEEDS:
            untouched_ppo(seed).save(given.out / "untouched-ppo" / f"seed-{seed}")
        return

    rows = named(given.rows)
    given.out.mkdir(parents=True, exist_ok=True)
    for name in rows:
        if name not in published.read(given.out):
            print(name, flush=True)
            published.write(given.out, name, make(rows[name], given.as_tuned, given.workers))
    made = {name: row for name, row in published.read(given.out).items() if name in rows}
    reference = benchmark(metrics=METRICS).methods[REFERENCE]
    print(Scores({REFERENCE: reference} | {name: row.test for name, row in made.items()}))
    if given.publish:
        for name, row in made.items():
            published.write(published.FOLDER, name, row)


if __name__ == "__main__":
    main()
