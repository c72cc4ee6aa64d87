"""Keeps the sub-envs of a vector env from sharing a user's function, and what it remembers.

A vector env gives the same settings to each sub-env. The first keeps the user's own objects, as a
single env does, and each other takes a copy.
"""

import contextlib
import copy
import functools
import sys
import traceback
import types
import weakref
from collections.abc import Callable, Iterable
from typing import Any

from fairride_gym.config import Config
from fairride_gym.errors import warn

# Gymnasium's and Stable-Baselines3's, which make their sub-envs in this process
_VECTOR_ENVS = {"SyncVectorEnv", "DummyVecEnv"}
_sub_envs: weakref.WeakKeyDictionary[Any, weakref.WeakSet[Any]] = weakref.WeakKeyDictionary()


def siblings_being_made() -> weakref.WeakSet[Any]:
    """The sub-envs so far of the vector env whose constructor is under way. Add the new one.

    No vector env tells its sub-envs of one another, so this looks at the callers.
    """
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if frame.f_code.co_qualname.removesuffix(".__init__") in _VECTOR_ENVS:
            return _sub_envs.setdefault(frame.f_locals["self"], weakref.WeakSet())
    return weakref.WeakSet()


def apart_from(config: Config, others: Iterable[Config]) -> Config:
    """`config`, with copies of its functions if any of `others` has one of them."""
    own = _owners(config)
    if not own or all(own.isdisjoint(_owners(other)) for other in others):
        return config
    memo: dict[int, Any] = {}
    for function in config.functions.values():
        _copy_closures(function, memo)
    return copy.deepcopy(config, memo)


def _owners(config: Config) -> set[int]:
    """The identity of each function or, if it is a method, of its object."""
    return {id(getattr(each, "__self__", each)) for each in config.functions.values()}


def _copy_closures(function: Callable[..., Any], memo: dict[int, Any]) -> None:
    """Put a copy of a function with a memory into `memo`, since `deepcopy` would share it."""
    if isinstance(function, functools.partial) and id(function) not in memo:
        _copy_a_partial(function, memo)
    if not isinstance(function, types.FunctionType) or id(function) in memo:
        return
    cells = function.__closure__ or ()
    if not (cells or function.__defaults__ or function.__kwdefaults__):
        return
    # A cell that two functions share, their copies share too.
    new_cells = [cell for cell in cells if id(cell) not in memo and _is_filled(cell)]
    memo.update({id(cell): types.CellType() for cell in new_cells})
    closure = tuple(memo.get(id(cell), cell) for cell in cells)
    twin = types.FunctionType(function.__code__, function.__globals__, closure=closure)
    memo[id(function)] = twin
    for name in functools.WRAPPER_ASSIGNMENTS:
        setattr(twin, name, getattr(function, name))
    for cell in new_cells:
        memo[id(cell)].cell_contents = _copied(cell.cell_contents, memo)
    defaults = function.__defaults__ or ()
    twin.__defaults__ = tuple(_copied(each, memo) for each in defaults)
    by_keyword = function.__kwdefaults__ or {}
    twin.__kwdefaults__ = {name: _copied(each, memo) for name, each in by_keyword.items()}
    vars(twin).update(vars(function))


def _copy_a_partial(partial: Any, memo: dict[int, Any]) -> None:
    twin = copy.copy(partial)
    memo[id(partial)] = twin
    function = _copied(partial.func, memo)
    arguments = tuple(_copied(each, memo) for each in partial.args)
    keywords = {name: _copied(each, memo) for name, each in partial.keywords.items()}
    twin.__setstate__((function, arguments, keywords, dict(vars(partial))))


def _is_filled(cell: types.CellType) -> bool:
    """It is not if the function names a variable that is assigned later, such as the vector env."""
    with contextlib.suppress(ValueError):
        cell.cell_contents  # noqa: B018
        return True
    return False


def _copied(held: Any, memo: dict[int, Any]) -> Any:
    if isinstance(held, types.ModuleType):
        return held
    _copy_closures(held, memo)
    if id(held) in memo:  # from Python 3.14 on, `deepcopy` looks there for no function
        return memo[id(held)]
    known = set(memo)
    try:
        return copy.deepcopy(held, memo)
    except (TypeError, RuntimeError, copy.Error) as error:  # a lock, a file or the like
        for half_made in memo.keys() - known - {id(memo)}:
            del memo[half_made]
        warn(
            f"A function of yours holds a {type(held).__name__} that cannot be copied ({error}), "
            "so the sub-envs share it. Make each sub-env with a function of its own."
        )
        return held
