"""Many envs at once, on all cores. The kernels release the GIL, so threads are enough."""

import functools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_gym.cores import usable_cores
from fairride_gym.env import FairRideEnv
from fairride_gym.errors import InputError


class FairRideVectorEnv(gym.vector.SyncVectorEnv):
    """What `gym.make_vec` gives: Gymnasium's `SyncVectorEnv`, with each step shared by threads.

    `threads` defaults to one for each core. With an executor, rebalancer or reward of the user's
    own, which may not be safe in threads, or with a window, it defaults to 1.
    """

    def __init__(self, num_envs: int, threads: int | None = None, **settings: Any) -> None:
        if num_envs < 1 or (threads is not None and threads < 1):
            raise InputError(f"num_envs and threads must be 1 or more, not {num_envs}, {threads}.")
        super().__init__([functools.partial(FairRideEnv, **settings)] * num_envs)
        config = self.get_attr("config")[0]
        own = any(map(callable, (config.executor, config.rebalancing, config.reward)))
        default = 1 if own or self.render_mode == "human" else usable_cores()
        self._n_helpers = min(threads or default, num_envs) - 1

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if len(actions) != self.num_envs:
            raise InputError(f"Got {len(actions)} actions for {self.num_envs} envs. Give one each.")
        results: list[Any] = [None] * self.num_envs
        waiting: Any = enumerate(self.envs)  # each thread takes the next, so that none idles

        def work() -> None:
            for index, env in waiting:
                if env.dispatcher.done:
                    observation, info = env.reset()
                    results[index] = observation, 0.0, False, False, info
                else:
                    results[index] = env.step(actions[index])

        helpers = [_pool(os.getpid()).submit(work) for _ in range(self._n_helpers)]
        try:
            work()
        finally:
            wait(helpers)
        for helper in helpers:
            helper.result()
        observations, rewards, terminated, truncated, infos = zip(*results, strict=True)
        self._env_obs = list(observations)  # for a reset of only some
        flags = np.array(terminated), np.array(truncated)
        return np.array(observations), np.array(rewards), *flags, self._stacked(infos)

    def _stacked(self, infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """As Gymnasium stacks them, but key by key in the usual case that all are plain steps'."""
        stacked: dict[str, Any] = {}
        if all("lambda" in info and "summary" not in info for info in infos):
            everyone = np.ones(self.num_envs, bool)
            for key in infos[0]:
                stacked[key] = np.array([info[key] for info in infos])
                stacked[f"_{key}"] = everyone.copy()
        else:
            for index, info in enumerate(infos):
                stacked = self._add_info(stacked, info, index)
        return stacked


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(max(usable_cores(), 32), "fairride")
