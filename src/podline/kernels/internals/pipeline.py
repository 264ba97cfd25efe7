"""Less work for the compiler, for machine code that is as fast.

numba gives every function a wrapper for Python, optimises it and turns it into machine code; then it links it into
each caller, and does the last two again. Here a kernel is only translated. The rest is done once, for those that Python
calls, together with all that they call.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.errors import NumbaError
from numba.core.types.misc import unliteral

from podline.kernels.internals.borrowed import borrowed, declare_function


def dispatcher_for(function: Callable[..., Any], **options: object) -> Any:
    """`numba.njit`, by the shorter way."""
    body = numba.njit(pipeline_class=_BodyCompiler, no_cpython_wrapper=True, **options)(function)
    entry = numba.njit(pipeline_class=partial(_EntryCompiler, body), **options)(function)
    # Left alone, numba compiles a kernel once more for every constant that another kernel passes to it.
    template_for = body.get_call_template
    entry.get_call_template = lambda kinds, named: template_for(tuple(map(unliteral, kinds)), named)
    entry.get_overload = body.get_overload
    return entry


class _BodyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A kernel in LLVM's language, only tidied."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self, found: dict[Any, None]) -> dict[Any, None]:
        """Add this library and all that it needs, each once."""
        found[self] = None
        for library in self._linking_libraries:
            if library not in found and isinstance(library, _BodyLibrary):
                library.with_callees(found)
            found[library] = None
        return found


class _BodyCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _BodyLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        # numba files a callee under its entry point, which must be a built-in but is never called.
        state.targetctx = state.targetctx.subtarget(
            get_executable=lambda *_: object().__sizeof__, declare_function=partial(declare_function, state.targetctx)
        )
        return super().define_pipelines()


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The wrapper is long and only unpacks arguments, so optimising it would not pay."""

    def add_ir_module(self, wrapper: Any) -> None:
        for function in wrapper.functions:
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(wrapper)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would look at each many times."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class _EntryCompiler(Compiler):  # type: ignore[misc]
    """Puts a wrapper for Python on a kernel's body, and makes machine code of both."""

    def __init__(self, body: Any, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._body = body

    @_without_garbage_collection()
    def compile_extra(self, _: object) -> Any:
        arguments = tuple(map(borrowed, self.state.args))
        try:
            return self._wrap(arguments)
        except (NumbaError, NotImplementedError):  # the kernel does more with a tuple than read its fields
            return self._wrap(self.state.args)

    def _wrap(self, arguments: tuple[Any, ...]) -> Any:
        self._body.compile(arguments)
        body, context = self._body.overloads[arguments], self.state.targetctx
        library = _EntryLibrary(context.codegen(), body.library.name)
        library.enable_object_caching()
        for needed in body.library.with_callees({}):
            library.add_linking_library(needed)
        with context.push_code_library(library):
            context.create_cpython_wrapper(library, body.fndesc, body.environment, body.call_helper, release_gil=True)
        entry_point = context.get_executable(library, body.fndesc, body.environment)
        signature = body.signature.replace(args=self.state.args)
        return body._replace(
            library=library, entry_point=entry_point, signature=signature, target_context=context, metadata={}
        )
