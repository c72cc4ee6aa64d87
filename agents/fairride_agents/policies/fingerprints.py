"""Fingerprints of the user's functions and roads, since a name may come to mean another thing."""

import dis
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from types import CellType, CodeType, FunctionType
from typing import Any

from fairride_gym import Config
from fairride_gym.data import RoadNetwork

Instruction = tuple[str, Any]  # the operation's name, and its argument

_OUR_PACKAGES = ("fairride_agents.", "fairride_gym.")


def fingerprints(config: Config) -> dict[str, str]:
    """Each as "scheme:hash". Our own functions have none, so that a release may correct them."""
    found = {}
    if isinstance(config.network, RoadNetwork):
        found["network"] = f"key:{config.network.key}"
    for name, function in config.functions.items():
        if inspect.isfunction(function) and _is_ours(function):
            continue
        digest = hashlib.sha256(repr(_definition(function, [])).encode())
        found[name] = f"{sys.implementation.cache_tag}:{digest.hexdigest()[:12]}"
    return found


def changed_functions(recorded: Mapping[str, str], config: Config) -> Iterator[str]:
    """Fingerprints from another version of Python cannot be compared, and pass."""
    for name, now in fingerprints(config).items():
        then = recorded.get(name, now)
        is_comparable = then.partition(":")[0] == now.partition(":")[0]
        if is_comparable and then != now:
            yield name


def _is_ours(function: FunctionType) -> bool:
    return str(function.__globals__.get("__name__")).startswith(_OUR_PACKAGES)


def _definition(thing: Any, seen: list[FunctionType]) -> Any:
    """Code, with the constants and its module's functions that it uses, but not its memory."""
    if isinstance(thing, functools.partial):
        thing = (thing.func, thing.args, *thing.keywords.items())
    if isinstance(thing, tuple):
        return [_definition(part, seen) for part in thing]
    if isinstance(thing, str | int | float):
        return thing

    # An alias of a type, as NumPy 2.5 has them, is callable and yet has no `__call__`.
    called = thing if inspect.isroutine(thing) else getattr(thing, "__call__", thing)  # noqa: B004
    owner = getattr(called, "__self__", None)
    function = getattr(called, "__func__", called)
    if not inspect.isfunction(function) or function in seen:
        return None
    if seen and function.__module__ != seen[0].__module__:
        return None
    seen.append(function)

    code = list(_instructions(function.__code__))
    constants = (*_read_from_outside(function, code), *_parameters(owner))
    return code, _definition((function.__defaults__, function.__kwdefaults__, *constants), seen)


def _read_from_outside(function: FunctionType, code: list[Instruction]) -> list[Any]:
    """The globals and enclosed variables that a function reads and never writes."""
    outside = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        if cell != CellType():  # an empty cell has no contents yet
            outside[name] = cell.cell_contents
    written = {name for operation, name in code if operation in ("STORE_GLOBAL", "STORE_DEREF")}
    read = [name for operation, name in code if operation in ("LOAD_GLOBAL", "LOAD_DEREF")]
    return [outside.get(name) for name in read if name not in written]


def _parameters(owner: Any) -> list[Any]:
    """An object's attributes that its methods read and never write, once it is made."""
    code: list[Instruction] = []
    for kind in type(owner).__mro__:
        for name, method in vars(kind).items():
            if inspect.isfunction(method) and (name == "__call__" or not name.startswith("__")):
                code += _instructions(method.__code__)
    read = {name for operation, name in code if operation == "LOAD_ATTR"}
    written = {name for operation, name in code if operation == "STORE_ATTR"}
    return [inspect.getattr_static(owner, name, None) for name in sorted(read - written)]


def _instructions(code: CodeType) -> Iterator[Instruction]:
    """Without what differs between a notebook's cell and a module, or between two processes."""
    for each in dis.get_instructions(code):
        if isinstance(each.argval, CodeType):
            yield from _instructions(each.argval)
        elif isinstance(each.argval, frozenset):
            yield each.opname, sorted(map(repr, each.argval))
        elif each.opname not in ("PUSH_NULL", "EXTENDED_ARG", "NOP"):
            is_jump = each.opcode in dis.hasjrel
            yield each.opname.replace("METHOD", "ATTR"), None if is_jump else each.argval
