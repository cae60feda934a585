"""How kernels are compiled: the decorators, and the short cuts that halve the compiler's work.

Left to itself, Numba optimises and assembles every kernel on its own, and again within each of its callers. And it
compiles a kernel anew for every constant that it is called with. The short cuts rest on Numba's private parts, which
tests/runtime/test_kernels.py watches.
"""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from agvshop.runtime.jit.cache import KernelCache
from agvshop.runtime.jit.intrinsics import Reference, as_passed

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so Numba's runtime can be off. That removes all reference counting,
# which otherwise makes passing tuples of arrays several times slower than the work itself.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "fastmath": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A small compiled function, inlined into its callers. Python cannot call it."""
    return cast(Function, _Kernel(function, forceinline=True))


def view(function: Function) -> Function:
    """A kernel that returns a slice of an array. Without its runtime Numba refuses that, unless it is inlined early."""
    return cast(Function, _Kernel(function, inline="always"))


def routine(function: Function) -> Function:
    """A compiled function that is too large to inline everywhere. Python cannot call it."""
    return cast(Function, _Kernel(function))


def entry_point(function: Function) -> Function:
    """A routine that Python can call too. It is assembled and cached on disk, with all that it calls."""
    return cast(Function, _EntryPoint(_Kernel(function)))


@cache
def devote_process_to_compiling() -> None:
    """Two savings that would affect all other use of Numba, so they are only for a process of our own."""
    gc.disable()  # The compiler's objects last until the end.
    # For each `+` or `max`, and again in each round of its type inference, Numba tries dozens of templates in turn.
    resolve = types.Function.get_call_type
    known = cache(lambda function, context, arguments, keywords: resolve(function, context, arguments, dict(keywords)))
    types.Function.get_call_type = lambda function, context, arguments, keywords: known(
        function, context, tuple(arguments), tuple(dict(keywords).items())
    )


class _Unassembled(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into an entry point. `references` has the size of each argument that is one."""

    def __init__(self, codegen: Any, name: str, references: dict[str, int]) -> None:
        super().__init__(codegen, name)
        self._references = references

    def add_ir_module(self, module: Any) -> None:
        # A tuple never changes. Unless LLVM is told so, it reads the fields again after every write to an array.
        for argument in (argument for function in module.functions for argument in function.args):
            if size := self._references.get(argument.name):
                argument.add_attribute("noalias")
                argument.attributes.dereferenceable = size
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state, context = self.state, self.state.targetctx
        references = {
            f"arg.{name}": context.get_abi_sizeof(context.get_value_type(kind.target))
            for name, kind in zip(function.__code__.co_varnames, state.args, strict=False)
            if isinstance(kind, Reference)
        }
        state.library, state.flags.no_compile = _Unassembled(context.codegen(), function.__name__, references), True
        return super().compile_extra(function)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options |= _OPTIONS | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_KernelCompiler)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        return super().get_call_template(tuple(as_passed(types.unliteral(kind)) for kind in arguments), keywords)

    def add_overload(self, compiled: Any) -> None:
        """It has no machine code, so callers find it by a token."""
        self.overloads[compiled.signature.args] = compiled._replace(entry_point=(token := object()))
        self.targetctx.insert_user_function(token, compiled.fndesc, [compiled.library])


class _EntryPoint(CPUDispatcher):  # type: ignore[misc]
    """Takes Python's arguments and hands them to its routine, which other kernels call directly."""

    def __init__(self, routine: Any) -> None:
        def enter(*arguments: Any) -> Any:
            return routine(*arguments)

        enter.__name__, enter.__qualname__ = routine.__name__, f"{routine.__name__}_from_python"
        super().__init__(enter, targetoptions=_OPTIONS | {"nopython": True})
        self.routine, self._cache = routine, KernelCache(routine)

    @property
    def _numba_type_(self) -> Any:
        return self.routine._numba_type_
