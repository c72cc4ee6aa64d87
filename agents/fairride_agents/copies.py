"""Fresh copies of the user's functions, so that no episode depends on the ones before it."""

import contextlib
import copy
import functools
import io
import pickle
import random
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from fairride_gym import FairRideEnv
from fairride_gym.data import RoadNetwork
from fairride_gym.simulation import Scenario

# The global generators and the filters of warnings are the process's, so threads take turns.
ONE_THREAD_AT_A_TIME = threading.RLock()
# A copy of `from random import random` goes on drawing from the process's own generator.
_GLOBAL_GENERATORS = {"python": random.random.__self__, "numpy": np.random.mtrand._rand}  # type: ignore[attr-defined]


class Copier:
    """Gives `things` as they are now, with their closures and the globals that they use.

    They are copied together, so the copies share what the originals share. Random generators are
    reseeded from their own state and the episode's seed. Cities and read-only arrays are not
    copied. Nor is what cannot be, and `evaluate` finds out by trial whether that matters.
    """

    def __init__(self, things: tuple[Any, ...]) -> None:
        self._payload = b""
        self._things: tuple[Any, ...] | None = None  # only if they cannot be pickled
        for by_value in (_own_modules(things), []):
            with contextlib.suppress(Exception), _pickled_by_value(by_value):  # runs users' code
                pickler = _Pickler(file := io.BytesIO())
                pickler.dump(things)
                pickler.dump(list(pickler.parts.values()))  # as references into the first
                self._payload = file.getvalue()
                self._shared = pickler.shared
                self(0)
                return
        self._payload = b""
        self._things = things

    def __call__(self, seed: int, blind: bool = False) -> Any:
        """If `blind`, the copy of any env that they hold has no episode to be read."""
        if self._payload:
            unpickler = _Unpickler(io.BytesIO(self._payload))
            unpickler.shared = self._shared | _GLOBAL_GENERATORS
            things = unpickler.load()
            parts = unpickler.load()
        else:
            copies: dict[int, Any] = {}
            try:
                things = copy.deepcopy(self._things, copies)
            except Exception:
                return self._things
            parts = copies.values()
        for part in parts:
            if _is_generator(part):
                _reseed(part, seed)
            elif blind and isinstance(part, FairRideEnv):
                part._dispatcher = None
        return things


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.shared: dict[str, Any] = {}
        self.parts: dict[int, Any] = {}  # random generators and envs

    def persistent_id(self, thing: Any) -> str | None:
        is_frozen = isinstance(thing, np.ndarray) and not thing.flags.writeable
        if is_frozen or isinstance(thing, RoadNetwork | Scenario):
            self.shared[str(id(thing))] = thing
            return str(id(thing))
        if isinstance(thing, gym.Space):
            thing.np_random  # noqa: B018, since a space makes its generator only when it is asked
        elif _is_generator(thing) or isinstance(thing, FairRideEnv):
            for name, generator in _GLOBAL_GENERATORS.items():
                if thing is generator:
                    return name
            self.parts[id(thing)] = thing
        return None


class _Unpickler(pickle.Unpickler):
    shared: dict[str, Any]

    def persistent_load(self, key: str) -> Any:
        return self.shared[key]


def _is_generator(thing: Any) -> bool:
    of_torch = getattr(sys.modules.get("torch"), "Generator", ())
    return isinstance(thing, (np.random.BitGenerator, random.Random, of_torch))


def _reseed(generator: Any, seed: int) -> None:
    if isinstance(generator, np.random.BitGenerator):  # inside a Generator or a RandomState
        generator.state = type(generator)([*generator.random_raw(4), seed]).state
    elif isinstance(generator, random.Random):
        generator.seed(f"{generator.getrandbits(128)} {seed}")
    else:
        mixed = random.Random(generator.get_state().numpy().tobytes() + str(seed).encode())
        generator.manual_seed(mixed.getrandbits(63))


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the generators that a policy may draw from unasked, and then put them back."""
    legacy = np.random.mtrand._rand
    torch = sys.modules.get("torch")
    with ONE_THREAD_AT_A_TIME, contextlib.ExitStack() as afterwards:
        afterwards.callback(random.setstate, random.getstate())
        random.seed(seed)
        afterwards.callback(legacy.set_state, legacy.get_state())
        legacy.seed(seed % 2**32)
        if torch:
            afterwards.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield


def _own_modules(policy: Any) -> list[ModuleType]:
    """The user's modules that define `policy`. Pickled by name, it would share their globals."""
    if isinstance(policy, tuple):
        return [module for part in policy for module in _own_modules(part)]
    if isinstance(policy, functools.partial):
        return _own_modules(policy.func)
    name = getattr(policy, "__module__", None) or ""
    module = sys.modules.get(name)
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    file = getattr(module, "__file__", None)
    ours = name.startswith(("fairride_agents.", "fairride_gym."))
    return [module] if module and file and not ours and not file.startswith(installed) else []


@contextlib.contextmanager
def _pickled_by_value(modules: list[ModuleType]) -> Iterator[None]:
    known = cloudpickle.list_registry_pickle_by_value()
    added = {module for module in modules if module.__name__ not in known}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
