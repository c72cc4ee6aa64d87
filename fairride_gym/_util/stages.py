"""Running a list of stages. Compiled ones that follow one another run in one call.

Each return to Python takes the GIL back, and threads that wait for it lose more time than a stage
takes. Stages are called by address, so each is compiled once, whatever lists it is in.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic

from fairride_gym._util.jit import kernel

Stage = Callable[[Any], None]  # of the state if it is marked `@stage`, and else of its owner
Compiled = TypeVar("Compiled", bound=Stage)


def stage(function: Compiled) -> Compiled:
    """A kernel that takes the state alone, and returns nothing."""
    compiled = kernel(function)
    vars(compiled)["is_stage"] = True
    return compiled


def joined(state: Any, *stages: Stage) -> Sequence[Stage]:
    """Functions of the object that owns such a `state`. Called in order, they do these stages."""
    state_type = None if numba.config.DISABLE_JIT else numba.typeof(state)
    return _joined(stages, state_type)


@functools.cache
def _joined(stages: tuple[Stage, ...], state_type: Any) -> Sequence[Stage]:
    calls: list[Stage] = []
    for is_compiled, run in itertools.groupby(stages, lambda each: hasattr(each, "is_stage")):
        if is_compiled:
            calls.append(_in_one_call(list(run), state_type))
        else:
            calls.extend(run)
    return calls


def _in_one_call(stages: list[Any], state_type: Any) -> Stage:
    if state_type is None:
        return lambda owner: _call_each(stages, owner.state)
    addresses = np.array([_address(each, state_type) for each in stages])
    return lambda owner: _call_each(addresses, owner.state)


def _address(stage: Any, state_type: Any) -> int:
    """Where the stage's machine code is. It is compiled now, unless it has been."""
    compiled = stage.get_compile_result(numba.void(state_type))
    address: int = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return address


@kernel
def _call_each(addresses: Any, state: Any) -> None:
    """Run the stages at these addresses, in order."""
    for address in addresses:
        _call(address, state)


def _type_a_call(_typing_context: Any, address: Any, state: Any) -> Any:
    """In a kernel: call the stage at an address, and pass on what it raises."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        convention = context.call_conv
        kind = convention.get_function_type(numba.void, [state]).as_pointer()
        callee = builder.inttoptr(arguments[0], kind)
        status, _ = convention.call_function(builder, callee, numba.void, [state], arguments[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)

    return numba.void(address, state), generate


_call: Callable[[Any, Any], None] = (
    operator.call if numba.config.DISABLE_JIT else intrinsic(_type_a_call)
)
