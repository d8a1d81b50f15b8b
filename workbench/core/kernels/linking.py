"""Make machine code once for each kernel that Python calls.

Left to itself, numba optimises and assembles every function together with all that it calls, so a function at the end
of a chain of ten calls is compiled ten times. Here an inner kernel is only translated. The outer kernel takes in all
that it reaches, as private functions, and the whole is optimised once.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import InlineOverloads, IRLegalization
from numba.core.types.functions import BaseFunction, Function
from numba.core.untyped_passes import InlineClosureLikes

SELDOM = 50_000, 10_000  # thresholds of the garbage collector, at which it looks among young objects only
LONG = 20  # basic blocks, beyond which a call costs little beside the kernel's own work
# They write closures and overloads into a kernel, and release its references. A lean kernel needs none of that.
NEEDLESS = InlineClosureLikes, InlineOverloads, IRLegalization
_call_types: dict[Any, tuple[Any, Any]] = {}


class _Library(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Numba would first optimise each function by itself, and even each declaration."""
        ll_module.data_layout = self._codegen._data_layout


class _Part(_Library):
    """The code of an inner kernel. It is never loaded by itself, so it has no environment to set."""

    codegen: Any = SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, ir_module: Any) -> None:
        """A long kernel stays a function of its own: the optimiser's time grows faster than a function's length."""
        for function in ir_module.functions:
            if len(function.blocks) > LONG and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        self._finalized = True


class _Whole(_Library):
    def add_ir_module(self, ir_module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and would gain nothing from the optimiser."""
        for function in ir_module.functions:
            if function.name.startswith("_ZN7cpython"):
                function.attributes.update(("noinline", "optnone"))
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        self._public = {function.name for function in self._final_module.functions if not function.is_declaration}
        reached = list(dict.fromkeys(self._linking_libraries))
        for library in reached:
            if isinstance(library, _Part):
                self._final_module.link_in(library._final_module, preserve=True)
                reached += [other for other in dict.fromkeys(library._linking_libraries) if other not in reached]
        self._linking_libraries: list[Any] = [library for library in reached if not isinstance(library, _Part)]
        super().finalize()

    def _optimize_final_module(self) -> None:
        """The optimiser may change a private function's arguments. It has no symbol, which other code might link to.

        It runs once, where numba runs it twice, and unrolls no loops, which would double the code for no speed.
        """
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._public:
                function.linkage = "private"
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.loop_unrolling, options.slp_vectorization = True, False, False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Flags(Flags):
    """Numba looks up each operation by its types and all flags, which takes half the time of typing.

    Kernels differ in one flag that matters to an operation: whether they count references.
    """

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self.nrt == other.nrt


def _call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Numba tries every overload of an operation each time that a kernel uses it. Remember which one fits."""
    key = function, tuple(arguments), tuple(dict(keywords).items()), ConfigStack().top().nrt
    if key not in _call_types:
        signature = BaseFunction.get_call_type(function, context, arguments, keywords)
        _call_types[key] = signature, function.get_impl_key(signature)
    signature, implementation = _call_types[key]
    function._impl_keys[signature.args] = implementation
    return signature


@contextmanager
def _hurried() -> Iterator[None]:
    """Compiling makes millions of objects that stay. Looking for garbage among them would take a tenth longer."""
    thresholds, usual = gc.get_threshold(), Function.get_call_type
    gc.set_threshold(*SELDOM)
    Function.get_call_type = _call_type  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        Function.get_call_type = usual  # type: ignore[method-assign]


class OuterCompiler(Compiler):
    library: type[JITCodeLibrary] = _Whole

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [step for step in pipeline.passes if step[0] not in NEEDLESS]
            pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        self.state.flags = _Flags(self.state.flags)
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with _hurried():
            return super().compile_extra(func)


class InnerCompiler(OuterCompiler):
    library = _Part
