"""A fresh copy of a policy for each episode, so that no episode depends on the ones before."""

import contextlib
import copy
import functools
import pickle
import random
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np


def copier(policy: Any) -> Callable[[], Any]:
    """A function that gives `policy` as it is now, with its closure and the globals that it uses.

    What cannot be copied is shared instead. `evaluate` finds out by trial whether that matters.
    """
    for by_value in (_own_modules(policy), []):
        with contextlib.suppress(Exception):  # pickling runs the user's code
            with _pickled_by_value(by_value):
                payload = cloudpickle.dumps(policy)
            pickle.loads(payload)
            return functools.partial(pickle.loads, payload)
    with contextlib.suppress(Exception):
        return functools.partial(copy.deepcopy, copy.deepcopy(policy))
    return lambda: policy


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the generators that a policy may draw from unasked, and then put them back."""
    legacy, torch = np.random.mtrand._rand, sys.modules.get("torch")
    states = random.getstate(), legacy.get_state(), torch and torch.get_rng_state()
    random.seed(seed)
    legacy.seed(seed % 2**32)
    if torch:
        torch.default_generator.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        legacy.set_state(states[1])
        if torch:
            torch.set_rng_state(states[2])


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
