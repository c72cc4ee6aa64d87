"""What learned values and pair scoring cost, and what is lost by dropping options.

    python -m benchmarks.dispatch_costs

Times are the processor's for a whole step, as ratios to `FairRide-Cities-v0` with the `welfare`
executor. The ids take turns on the same episodes, and the fastest turn of each counts.
"""

import time

import gymnasium as gym
import numpy as np

import fairride_gym  # noqa: F401
from fairride_agents.benchmarking import TASKS, tasks
from fairride_agents.evaluation.intervals import paired_difference

N_TURNS = 7
ROOMY = 2**18  # options, of which no task drops any


def play(env, day):
    """The seconds of the steps alone, and the episode's last info."""
    action = np.zeros(env.action_space.shape, np.float32) if env.config.max_options else [0.5]
    env.reset(seed=day.seed)
    began = time.process_time()
    for _ in range(env.config.n_steps):
        info = env.step(action)[4]
    return time.process_time() - began, info


def costs(task):
    envs = {
        "welfare": gym.make("FairRide-Cities-v0", executor="welfare", **TASKS[task]),
        "Learned": gym.make("FairRide-Learned-v0", **TASKS[task]),
        "Dispatch": gym.make("FairRide-Dispatch-v0", **TASKS[task]),
    }
    day = tasks.episodes_of(validation=True)[0]
    turns = [[play(env.unwrapped, day)[0] for env in envs.values()] for _ in range(N_TURNS)]
    base, learned, dispatch = np.min(turns, axis=0)
    microseconds = 1e6 * base / envs["welfare"].unwrapped.config.n_steps
    print(
        f"{task}: a step of the welfare executor takes {microseconds:.0f} µs. "
        f"Learned takes {learned / base:.2f} times that, and Dispatch {dispatch / base:.2f}."
    )


def loss_by_dropping(task):
    """(episodes,) in percent of welfare."""
    welfare = []
    for size in (8192, ROOMY):
        env = gym.make("FairRide-Dispatch-v0", max_options=size, **TASKS[task]).unwrapped
        of_size = []
        for day in tasks.episodes_of(validation=True):
            env.reset(seed=day.seed)
            env.dispatcher.step(env.config.lam, env.config.n_periods)  # as with zeros
            of_size.append(env.summary()["welfare"])
        welfare.append(np.array(of_size))
    dropped, whole = welfare
    return 100 * (whole - dropped) / whole.mean()


def main():
    for task in ("scarce", "ordinary", "island"):
        costs(task)
    losses = {task: loss_by_dropping(task) for task in TASKS}
    losses["All tasks"] = np.mean(list(losses.values()), axis=0)
    for task, loss in losses.items():
        print(f"{task}: dropping options loses {paired_difference(loss, 0 * loss)}% of welfare")


if __name__ == "__main__":
    main()
