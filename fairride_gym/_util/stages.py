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
    return _joined(stages, None if numba.config.DISABLE_JIT else numba.typeof(state))


@functools.cache
def _joined(stages: tuple[Stage, ...], state_type: Any) -> Sequence[Stage]:
    calls: list[Stage] = []
    for is_compiled, run in itertools.groupby(stages, lambda each: hasattr(each, "is_stage")):
        in_a_row = list(run)
        calls += [_in_one_call(in_a_row, state_type)] if is_compiled else in_a_row
    return calls


def _in_one_call(stages: list[Any], state_type: Any) -> Stage:
    if state_type is None:
        return lambda owner: _call_each(stages, owner.state)
    code = [each.get_compile_result(numba.void(state_type)) for each in stages]
    addresses = np.array([c.library.get_pointer_to_function(c.fndesc.llvm_func_name) for c in code])
    return lambda owner: _call_each(addresses, owner.state)


@kernel
def _call_each(addresses: Any, state: Any) -> None:
    for address in addresses:
        _call(address, state)


def _type_a_call(_typing_context: Any, address: Any, state: Any) -> Any:
    """In a kernel: call the stage at an address, and pass on what it raises."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        rules = context.call_conv
        kind = rules.get_function_type(numba.void, [state]).as_pointer()
        callee = builder.inttoptr(arguments[0], kind)
        status, _ = rules.call_function(builder, callee, numba.void, [state], arguments[1:])
        with builder.if_then(status.is_error, likely=False):
            rules.return_status_propagate(builder, status)

    return numba.void(address, state), generate


_call: Callable[[Any, Any], None] = (
    operator.call if numba.config.DISABLE_JIT else intrinsic(_type_a_call)
)
