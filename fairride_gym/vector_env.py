"""Many envs at once, on all cores. The kernels release the GIL, so threads are enough."""

import collections
import dataclasses
import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_gym._util import usable_cores
from fairride_gym.env import FairRideEnv, Played
from fairride_gym.errors import InputError


class FairRideVectorEnv(gym.vector.SyncVectorEnv):
    """What `gym.make_vec` gives: Gymnasium's `SyncVectorEnv`, with each step shared by threads.

    `threads` defaults to one for each core. With a function of the user's own, which may not be
    safe in threads, or with a window, it defaults to 1.
    """

    def __init__(self, num_envs: int, threads: int | None = None, **settings: Any) -> None:
        if num_envs < 1 or (threads is not None and threads < 1):
            raise InputError(f"num_envs and threads must be 1 or more, not {num_envs}, {threads}.")
        super().__init__([functools.partial(FairRideEnv, **settings)] * num_envs)
        own = self.get_attr("config")[0].functions
        default = 1 if own or self.render_mode == "human" else usable_cores()
        self._n_threads = min(threads or default, num_envs)
        self._settings = settings
        self._of_a_failed_step: list[Any] = [None] * num_envs

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name == "spec" and value:  # `make_vec` sets it last, and each env should know its id
            for env in self.envs:
                env.spec = dataclasses.replace(
                    value, kwargs=dict(self._settings), vector_entry_point=None
                )

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if len(actions) != self.num_envs:
            raise InputError(f"Got {len(actions)} actions for {self.num_envs} envs. Give one each.")
        envs: Sequence[Any] = self.envs
        # An env that ended in a step in which another raised has yet to say so.
        results = [
            result if env.dispatcher.done else None
            for env, result in zip(envs, self._of_a_failed_step, strict=True)
        ]
        self._of_a_failed_step = results

        def play(index: int) -> None:
            env = envs[index]
            if not env.dispatcher.done:
                results[index] = env._act(actions[index])
            elif results[index] is None:
                observation, info = env.reset()
                results[index] = observation, 0.0, False, False, info

        try:
            _for_each(play, self.num_envs, self._n_threads)
        finally:  # or after one env's error, the others' next reward would cover two steps
            for index, result in enumerate(results):  # plain Python, which threads would only slow
                if isinstance(result, Played):
                    results[index] = envs[index]._report(result)
        self._of_a_failed_step = [None] * self.num_envs

        observations, rewards, terminated, truncated, infos = zip(*results, strict=True)
        self._env_obs = list(observations)  # for a reset of only some
        return (
            _stacked_observations(observations),
            np.array(rewards),
            np.array(terminated),
            np.array(truncated),
            self._stacked(infos),
        )

    def _stacked(self, infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """As Gymnasium stacks them, but key by key in the usual case that all are plain steps'."""
        stacked: dict[str, Any] = {}
        if all("lambda" in info and "summary" not in info for info in infos):
            everyone = np.ones(self.num_envs, bool)
            for key, *values in zip(infos[0], *map(dict.values, infos), strict=True):
                stacked[key] = np.array(values)
                stacked[f"_{key}"] = everyone.copy()
        else:
            for index, info in enumerate(infos):
                stacked = self._add_info(stacked, info, index)
        return stacked


def _stacked_observations(observations: Sequence[Any]) -> Any:
    if isinstance(observations[0], dict):
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}
    return np.array(observations)


def _for_each(job: Callable[[int], None], count: int, n_threads: int) -> None:
    """Call `job` with each number below `count`, in this thread and in helpers.

    Each thread starts on the same share every time, which keeps an env in one core's cache. It then
    takes what is left of the others', so that none idles.
    """
    shares = [collections.deque(range(first, count, n_threads)) for first in range(n_threads)]

    def work(own: int) -> None:
        sources = [shares[own].popleft] + [share.pop for share in shares]
        for take in sources:
            while True:
                try:
                    index = take()
                except IndexError:
                    break
                job(index)

    helpers = [_pool(os.getpid()).submit(work, own) for own in range(1, n_threads)]
    try:
        work(0)
    finally:
        errors = [helper.exception() for helper in helpers]  # waits, so that none is left stepping
    for error in filter(None, errors):
        raise error


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(max(usable_cores(), 32), "fairride")
