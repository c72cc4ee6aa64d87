"""Named state that kernels share with Python.

A call with a named tuple unpacks each of its arrays, which takes longer than many a stage. A
`Struct` is one of Numba's `StructRef`s, and is passed as one pointer whatever it holds.
"""

from collections.abc import Callable
from typing import Any, ClassVar, dataclass_transform

import numba
from numba.core.cgutils import unpack_tuple
from numba.core.types import TypeRef
from numba.experimental import structref
from numba.extending import intrinsic

from fairride_gym._util.compiler import MAKER
from fairride_gym._util.jit import brief_kernel


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass it like a dataclass. Only kernels assign to fields.

    Python reads a field through a kernel. In a `frozen` struct no field is ever assigned, though
    arrays may change in place, so Python keeps the objects that it gave.
    """

    _type: ClassVar[type]
    _make: ClassVar[Any]

    def __init_subclass__(cls, frozen: bool = False) -> None:
        if numba.config.DISABLE_JIT:
            return
        # Numba's cache finds a type again by its module and qualified name.
        where = {"__module__": cls.__module__, "__qualname__": f"{cls.__name__}._type"}
        kind = structref.register(type(cls.__name__, (numba.types.StructRef,), where))
        structref.define_boxing(kind, structref.StructRefProxy)
        names = tuple(cls.__annotations__)
        cls._type = kind
        cls._make = staticmethod(_named(_maker(kind, names), cls, MAKER))
        if not frozen:
            for name in names:
                setattr(cls, name, property(_named(_reader(name), cls, name)))

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)
        if not numba.config.DISABLE_JIT:
            # The last field goes apart, since Numba is slow to type a tuple with a struct in it.
            *first, last = (fields[name] for name in type(self).__annotations__)
            made = self._make(tuple(first), last)
            self._numba_type_ = made._numba_type_
            self._meminfo = made._meminfo

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in type(self).__annotations__}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        Struct.__init__(self, **fields)


def _maker(kind: Any, names: tuple[str, ...]) -> Callable[..., Any]:
    """What Numba's `define_constructor` gives, but in one function, which compiles far sooner."""

    def type_a_struct(typing_context: Any, first: Any, last: Any) -> Any:
        field_types = [*first, last]
        struct = kind(list(zip(names, field_types, strict=True)))

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            signature, allocate = structref.new.__wrapped__(typing_context, TypeRef(struct))
            made = allocate(context, builder, signature, [])
            values = [*unpack_tuple(builder, arguments[0]), arguments[1]]
            for name, field_type, value in zip(names, field_types, values, strict=True):
                assign = context.get_setattr(name, numba.void(struct, field_type))
                assign(builder, (made, value))
            return made

        return struct(first, last), generate

    assemble = intrinsic(type_a_struct)
    return lambda first, last: assemble(first, last)


def _reader(name: str) -> Callable[..., Any]:
    return lambda struct: _field(struct, name)


def _type_a_field(_typing_context: Any, struct: Any, name: Any) -> Any:
    """In a kernel: `getattr`. Numba's own keeps a reference to what it returns, and so leaks."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        read = context.get_getattr(struct, name.literal_value)
        return read(context, builder, struct, arguments[0], name.literal_value)

    return struct.field_dict[name.literal_value](struct, name), generate


_field: Callable[[Any, str], Any] = intrinsic(prefer_literal=True)(_type_a_field)


def _named(function: Callable[..., Any], owner: type, name: str) -> Callable[..., Any]:
    """A kernel with a name of its own, since machine code with one name can be mixed up."""
    function.__qualname__ = f"{owner.__name__}.{name}"
    return brief_kernel(function)
