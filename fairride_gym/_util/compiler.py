"""Numba's compiler with two changes: results that Ctrl-C cannot break, and less repeated work.

Both override parts of Numba that it does not promise to keep. `make test-newest` tries them with
its latest release.
"""

import contextlib
import functools
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba.core.boxing import box_tuple
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.pythonapi import PythonAPI, _BoxContext

from fairride_gym._util.console import show_progress

MAKER = "make"  # a struct's kernel of this name is long and runs once, so it is not optimised

_NUMBA_OF_OUR_LIBRARIES = (0, 68)  # any other compiles in its own, slower way
_MANY_BLOCKS = 500  # of straight code: so large a function mostly calls others that are optimised


class KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        show_progress(f"compiling {function.__qualname__}")
        state = self.state
        context = state.targetctx
        boxing = functools.partial(_BoxingWithoutPython, context)
        state.targetctx = context.subtarget(get_python_api=boxing)
        with _with_our_libraries(context.codegen()):
            return super().compile_extra(function)


class _BoxingWithoutPython(PythonAPI):  # type: ignore[misc]
    """Turns a kernel's result into Python objects (*boxes* it) by calling only C.

    Python raises KeyboardInterrupt in the next Python code that it runs. Numba runs some to
    unpickle the class of each array and to make each named tuple, and crashes if that raises.
    Here the classes are constants of the kernel, and `tuple.__new__` makes the named tuples.
    """

    _constants: Any = None  # the kernel's, while its result is boxed

    def from_native_return(self, kind: Any, value: Any, constants: Any) -> Any:
        self._constants = constants
        try:
            return super().from_native_return(kind, value, constants)
        finally:
            self._constants = None

    def from_native_value(self, kind: Any, value: Any, env_manager: Any = None) -> Any:
        if self._constants is None or not isinstance(kind, numba.types.BaseNamedTuple):
            return super().from_native_value(kind, value, env_manager)
        fields = box_tuple(kind, value, _BoxContext(self.context, self.builder, self, env_manager))
        arguments = [self._constant(kind.instance_class), fields]
        named = self.call_function_objargs(self._constant(tuple.__new__), arguments)
        self.decref(fields)
        return named

    def serialize_object(self, python_object: Any) -> Any:
        if self._constants is None:
            return super().serialize_object(python_object)
        return self._constant(python_object)

    def unserialize(self, serialized: Any) -> Any:
        if self._constants is None:
            return super().unserialize(serialized)
        self.incref(serialized)
        return serialized

    def _constant(self, python_object: Any) -> Any:
        return self._constants.read_const(self._constants.add_const(python_object))


@contextlib.contextmanager
def _with_our_libraries(codegen: Any) -> Iterator[None]:
    """They also serve the parts of NumPy that Numba compiles for a kernel, such as `np.zeros`."""
    usual = codegen._library_class
    if numba.version_info.short == _NUMBA_OF_OUR_LIBRARIES:
        codegen._library_class = _Library
    try:
        yield
    finally:
        codegen._library_class = usual


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """One function's code, with a copy of the code of all that it calls.

    Numba optimises each function alone and then with its callees, and makes machine code of it.
    Only the outermost needs machine code. Leaving out more of the optimising slows a step by 5%.
    """

    _final_module: Any
    _is_outermost = False

    def add_ir_module(self, module: Any) -> None:
        self._is_outermost |= "wrapper" in module.name  # by which Python calls it
        if self.name.endswith(f".{MAKER}"):
            for function in module.functions:
                if not function.is_declaration and "alwaysinline" not in function.attributes:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Numba would also set up its passes for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        if module.name != "wrapper":
            defined = [function for function in module.functions if not function.is_declaration]
            super()._optimize_functions(SimpleNamespace(functions=defined))

    def _optimize_final_module(self) -> None:
        n_blocks = sum(1 for function in self._final_module.functions for _ in function.blocks)
        if self._is_outermost or n_blocks < _MANY_BLOCKS:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if not self._is_outermost:
            self._keep_for_callers_only()
        super()._finalize_final_module()

    def _keep_for_callers_only(self) -> None:
        module = self._final_module
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = binding.Linkage.linkonce_odr  # as two callees may both hold it
        self._shared_module = module
        # Machine code is made of the final module, in which Numba needs only these variables.
        needed = [str(each) for each in module.global_variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(needed))
