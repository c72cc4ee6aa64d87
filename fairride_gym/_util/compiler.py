"""Numba's compiler with two changes: results that Ctrl-C cannot break, and less repeated work.

Both override parts of Numba that it does not promise to keep. `make test-newest` tries them with
its latest release.
"""

import functools
from typing import Any

import numba
from llvmlite import binding
from numba.core.boxing import box_tuple
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.pythonapi import PythonAPI, _BoxContext

from fairride_gym._util.console import show_progress

_NEWEST_TRIED_NUMBA = (0, 68)  # a later one optimises in its own, slower way


class KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        show_progress(f"compiling {function.__qualname__}")
        state = self.state
        context = state.targetctx
        boxing = functools.partial(_BoxingWithoutPython, context)
        state.targetctx = context.subtarget(get_python_api=boxing)
        if numba.version_info.short <= _NEWEST_TRIED_NUMBA:
            kind = _InnerLibrary if state.flags.no_cpython_wrapper else _Library
            state.library = kind(context.codegen(), function.__qualname__)
            state.library.enable_object_caching()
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


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """A kernel's code, which is optimised as a whole and not also function by function."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _InnerLibrary(_Library):
    """An inner kernel's code. Each caller takes a copy, so it needs no machine code of its own."""

    _final_module: Any

    def _finalize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = binding.Linkage.linkonce_odr  # as two callees may both hold it
        self._shared_module = module
        # Machine code is made of the final module, in which Numba needs only these variables.
        needed = [str(each) for each in module.global_variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(needed))
        super()._finalize_final_module()
