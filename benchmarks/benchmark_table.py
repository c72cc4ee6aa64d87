"""Make the benchmark's table again: tune and train on other episodes, then score every method.

    python -m benchmarks.benchmark_table [--out runs/table] [--controllers FOLDER] [--workers N]

Each finished part is kept in --out, so the command resumes. --controllers names a folder of
λ-controllers from `fairride train --seeds`; without it they are trained here. The result replaces
benchmarks/results/benchmark.json. --reference only chooses the reference's λ for each task, and
writes it into the manifest with its results: that is for a new version of the benchmark.
"""

import argparse
import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym

from examples.enter_the_benchmark import fairer_with_time
from fairride_agents import (
    FloorRule,
    Scores,
    Variant,
    benchmark,
    dispatchers,
    learn_values,
    train_ppo,
)
from fairride_agents.benchmarking import ENV, TASKS, tasks
from fairride_agents.benchmarking.run import entered
from fairride_agents.evaluation.episodes import column, playing
from fairride_agents.outputs import write_json
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import default_name
from fairride_agents.policies.sources import read_policy
from fairride_agents.task import Task
from fairride_gym._util.storage import atomic_path

STORED = Path(__file__).parent / "results" / "benchmark.json"
SEEDS = (0, 1, 2)
TUNING_EPISODES = 6
VALUE_EPISODES = 30
PPO_STEPS = 30_000
CONTROLLER = {"periods_per_step": 4, "steps": 200_000}

THRESHOLDS = (0, 0.5, 0.8, 0.9, 0.95, 0.98, 1)
AVERSIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1)
WEIGHTS = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1)
GAPS = (200, 400, 700, 1000, 1400, 2000, 3000)
MYOPIC = {"lookahead": False, "fairness_in": "pay"}
WELFARE, VALUES = "Lookahead, `welfare`", "Learned values"


def families():
    """For each method that is not trained, its candidates in the order of their parameter."""
    found = {
        "Lookahead, fixed λ": [Variant(lam) for lam in THRESHOLDS],
        "Lookahead, floor rule": [Variant(FloorRule(gap)) for gap in GAPS],
        WELFARE: [Variant(lam, executor="welfare") for lam in AVERSIONS],
        f"{WELFARE}, rising λ": [Variant(lam, executor=fairer_with_time) for lam in AVERSIONS],
    }
    published = {
        "Nearest first": (dispatchers.nearest_first, [0]),
        "Poorest first": (dispatchers.poorest_first, [0]),
        "Variance penalty": (dispatchers.variance_penalty, WEIGHTS),
        "Simple Incentives": (dispatchers.simple_incentives, WEIGHTS),
    }
    for name, (executor, grid) in published.items():
        found[name] = [Variant(lam, executor=executor, **MYOPIC) for lam in grid]
        found[f"{name}, lookahead"] = [Variant(lam, executor=executor) for lam in grid]
    return found


def validation_welfare(task, policy):
    days = tasks.episodes_of(validation=True)[:TUNING_EPISODES]
    with playing({task: entered(Task(ENV, TASKS[task]), task, policy)}, Compute(1), 1) as play:
        return column(play([task], days, None)[task], "welfare").mean()


def climb(task, candidates):
    """The place of the candidate with the most welfare, and that welfare.

    It starts in the middle, and moves on while one of the two candidates on either side is better.
    """
    best, welfare = len(candidates) // 2, {}
    while new := [n for n in range(len(candidates)) if abs(n - best) <= 2 and n not in welfare]:
        welfare |= {place: validation_welfare(task, candidates[place]) for place in new}
        best = max(sorted(welfare), key=welfare.get)
    return best, welfare[best]


def tune(job):
    """The best candidate's place without rebalancing, and whether it gains by rebalancing."""
    task, candidates = job
    best, welfare = climb(task, [Variant(each, rebalancing=False) for each in candidates])
    return best, bool(
        validation_welfare(task, Variant(candidates[best], rebalancing=True)) > welfare
    )


def on_every_task(function, argument, compute):
    found = dict(compute.run(function, [(task, argument) for task in TASKS]))
    return {task: found[place] for place, task in enumerate(TASKS)}


def tuned(candidates, compute):
    choices = on_every_task(tune, candidates, compute).items()
    return {task: Variant(candidates[best], rebalancing=moves) for task, (best, moves) in choices}


def tuned_runs(runs, compute):
    """Training seeds, with rebalancing where it helps the first."""
    choices = on_every_task(tune, runs[:1], compute).items()
    return {task: [Variant(run, rebalancing=moves) for run in runs] for task, (_, moves) in choices}


def values_for(job):
    """Each seed's values, at the λ that validation chooses for the first seed's."""
    task, folder = job
    if not (folder / task / f"seed-{SEEDS[-1]}").exists():
        settings = TASKS[task] | {"episodes": VALUE_EPISODES, "rebalancing": False}
        runs = [learn_values(ENV, seed=seed, progress=False, **settings) for seed in SEEDS]
        best, _ = climb(task, [runs[0].at(lam) for lam in AVERSIONS])
        for seed, run in zip(SEEDS, runs, strict=True):
            run.at(AVERSIONS[best]).save(folder / task / f"seed-{seed}")
    return read_policy(str(folder / task))


def untouched_ppo(seed):
    from stable_baselines3 import PPO

    return PPO("MlpPolicy", gym.make(ENV), seed=seed, device="cpu").learn(PPO_STEPS)


def controllers(given, out, workers):
    if given:
        return read_policy(str(given))
    folders = {seed: out / "controllers" / f"seed-{seed}" for seed in SEEDS}
    return [
        train_ppo(ENV, seed=seed, out=folder, resume=folder.exists(), workers=workers, **CONTROLLER)
        for seed, folder in folders.items()
    ]


def write_reference():
    manifest, days = json.loads(tasks.MANIFEST_PATH.read_text("utf-8")), tasks.episodes_of(False)
    for task in TASKS:
        candidates = map(tasks.papers_dispatcher, THRESHOLDS)
        policy = max(candidates, key=lambda each: validation_welfare(task, each))
        entries = {task: entered(Task(ENV, TASKS[task]), task, policy)}
        with playing(entries, Compute(1), len(days), tasks.measure) as play:
            episodes = play([task], days, None)[task]
        manifest["reference"][task] = {
            "lambda": policy.policy.value,
            "hashes": [episode.summary["hash"] for episode in episodes],
            **{metric: column(episodes, metric).tolist() for metric in tasks.METRICS},
        }
    write_json(tasks.MANIFEST_PATH, manifest)


def described(choice):
    first = choice[0] if isinstance(choice, list) else choice
    return default_name(first.policy) + ", rebalancing" * first.settings.get("rebalancing", False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/table"))
    parser.add_argument("--controllers", type=Path)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--reference", action="store_true")
    given = parser.parse_args()
    out, compute = given.out, Compute(given.workers)
    if given.reference:
        return write_reference()

    makers = {VALUES: lambda: on_every_task(values_for, out / "values", compute)}
    makers |= {name: lambda each=each: tuned(each, compute) for name, each in families().items()}
    makers["Stable-Baselines3 PPO, untouched"] = lambda: tuned_runs(
        [*map(untouched_ppo, SEEDS)], Compute(1)
    )
    makers["Lookahead, λ-controller"] = lambda: tuned_runs(
        controllers(given.controllers, out, given.workers), compute
    )

    methods, cautions, chosen = {}, [], {}
    for name, make in makers.items():
        part = out / "parts" / ("".join(filter(str.isalnum, name)) + ".pickle")
        if not part.exists():
            print(name, flush=True)
            policy = make()
            scores = benchmark({name: policy}, workers=given.workers)
            lambdas = {task: described(each) for task, each in policy.items()}
            part.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(part) as partial:
                partial.write_bytes(pickle.dumps((scores, lambdas)))
        scores, chosen[name] = pickle.loads(part.read_bytes())
        methods |= scores.methods
        cautions += scores.cautions

    scores = Scores(methods, cautions=tuple(dict.fromkeys(cautions)))
    shutil.rmtree(out / "report", ignore_errors=True)
    record = json.loads((scores.save(out / "report") / "benchmark.json").read_text("utf-8"))
    del record["dispatch"]
    leads = {name: scores.compare(VALUES, name) for name in methods if name != VALUES}
    STORED.parent.mkdir(exist_ok=True)
    write_json(STORED, record | {"tuned": chosen, "lead_of_learned_values": leads})
    print(scores, *(f"{VALUES} less {name}: {lead}" for name, lead in leads.items()), sep="\n")
    return None


if __name__ == "__main__":
    main()
