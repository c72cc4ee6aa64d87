"""A hash of a kernel with all that it uses: its callees, its constants and its types.

It is made from their values and not from their files, so it is the same in every process and every
folder, and it follows a constant through any number of imports.
"""

import dis
import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_of_functions: dict[FunctionType, str] = {}


def fingerprint(value: Any) -> str:
    return hashlib.sha256(repr(_essence(value)).encode()).hexdigest()


def _essence(value: Any) -> Any:
    """What a kernel can depend on in `value`, as something whose `repr` shows all of it.

    An object of an unknown kind usually shows its address, so its kernel is compiled in every run.
    """
    match value:
        case tuple() | list():
            return _essence(type(value)), [_essence(each) for each in value]
        case frozenset():
            return sorted(map(repr, value))
        case np.ndarray():
            return value.dtype, value.shape, value.tobytes()
        case ModuleType():
            return value.__name__
        case CodeType():
            names = (value.co_names, value.co_varnames, value.co_freevars, value.co_argcount)
            return value.co_code, value.co_exceptiontable, names, _essence(value.co_consts)
        case numba.types.Type():
            return _essence_of_a_type(value)
        case type() | FunctionType() if _is_known_by_name(value.__module__):
            return value.__module__, value.__qualname__
        case type():
            fields = list(inspect.get_annotations(value)) if hasattr(value, "_make") else []
            defaults = list(getattr(value, "_field_defaults", {}).items())
            return value.__module__, value.__qualname__, fields, [repr(each) for each in defaults]
        case FunctionType():
            return _fingerprint_of_a_function(value)
        case _ if hasattr(value, "__wrapped__"):  # a kernel, or one of Numba's intrinsics
            options = sorted(getattr(value, "targetoptions", {}).items())
            return options, _essence(value.__wrapped__)
    return value


def _essence_of_a_type(kind: Any) -> Any:
    """The name of one of Numba's types leaves out the fields of its named tuples."""
    if isinstance(kind, numba.types.StructRef):
        return _essence(type(kind)), _essence(list(kind.field_dict.items()))
    if isinstance(kind, numba.types.BaseTuple):
        named = getattr(kind, "instance_class", None)
        return _essence(named), getattr(kind, "fields", None), _essence(list(kind))
    return kind.name


def _fingerprint_of_a_function(function: FunctionType) -> str:
    if function not in _of_functions:
        name = f"{function.__module__}.{function.__qualname__}"
        _of_functions[function] = name  # stands for it, should it call itself
        try:
            used = list(_globals_read(function.__code__, function.__globals__))
            enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
            parts = (name, function.__code__, function.__defaults__, used, enclosed)
            _of_functions[function] = fingerprint(parts)
        except BaseException:
            del _of_functions[function]
            raise
    return _of_functions[function]


def _globals_read(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """Their values, and those of the attributes that it reads of modules, as in `kernels.solve`."""
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner, namespace)
    value = None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            value = namespace.get(step.argval)
            yield value
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and _may_change(value):
            value = getattr(value, step.argval, None)
            yield value
        elif step.opname != "EXTENDED_ARG":
            value = None


def _may_change(module: Any) -> bool:
    return isinstance(module, ModuleType) and not _is_known_by_name(module.__name__)


def _is_known_by_name(module: str) -> bool:
    """The cache has the versions of these packages in its key, so their code need not be read."""
    return module.partition(".")[0] in ("builtins", "llvmlite", "math", "numba", "numpy")
