"""Short cuts through numba's compiler, which cut the first run's wait to a third.

This is the only module that leans on numba's internals, and lblnav works without it: see `_jit`.
Numba turns every function into machine code, together with all that it calls, at each level of
the calls. Here a step is only translated, and a kernel optimises all of its steps at once.
"""

import gc
import hashlib
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.itanium_mangler import mangle
from numba.core.types import unliteral
from numba.core.types.functions import BaseFunction

from lblnav._lowering import BriefLower, StepLower


class _StepLibrary(JITCodeLibrary):
    """A step has no machine code of its own."""

    def add_ir_module(self, module: Any) -> None:
        self.text = str(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba asks this to hand Python objects to the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, env: None)


class _KernelLibrary(JITCodeLibrary):
    """A kernel is optimised once, with all that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # The loops are short, or written in lanes. A higher level would make them no quicker.
        found = self._codegen._module_pass_manager(opt=1, loop_vectorize=False)
        passes, *builder = found if isinstance(found, tuple) else [found]  # as in numba 0.61
        passes.run(self._final_module, *builder)

    def finalize(self) -> None:
        """Link each step once, however many others call it."""
        found = list(dict.fromkeys(self._linking_libraries))
        for library in found:
            if isinstance(library, _StepLibrary):
                found += [x for x in dict.fromkeys(library._linking_libraries) if x not in found]
        steps = [each for each in found if isinstance(each, _StepLibrary)]
        self._linking_libraries = [each for each in found if each not in steps]
        for each in steps:
            self.add_llvm_module(llvm.parse_assembly(each.text))
        for each in steps:
            self._final_module.get_function(each.function.name).linkage = "internal"
        super().finalize()


@register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(typed_passes.NativeLowering):
    _name = "lblnav_kernel_lowering"
    lowering_class = BriefLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _StepLowering(typed_passes.NativeLowering):
    _name = "lblnav_step_lowering"
    lowering_class = StepLower


def _symbol(name: str, kinds: Any, abi_tags: Any = (), uid: Any = None) -> str:
    """Numba would spell out every field of every record, in tens of thousands of letters."""
    digest = hashlib.sha256(repr((*map(str, kinds), uid)).encode()).hexdigest()[:16]
    return mangle(f"{name}_{digest}", ())


class KernelCompiler(compiler.CompilerBase):
    """Numba's passes, less those for closures, `with`, exceptions and array expressions."""

    library: type[JITCodeLibrary] = _KernelLibrary
    lowering: type[typed_passes.NativeLowering] = _KernelLowering

    def define_pipelines(self) -> list[Any]:
        _stop_if_asked()
        self.state.library = self.library(self.state.targetctx.codegen(), "lblnav")
        self.state.library.enable_object_caching()
        self.state.targetctx = self.state.targetctx.subtarget(mangler=_symbol)
        passes = PassManager("lblnav")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            self.lowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class StepCompiler(KernelCompiler):
    library, lowering = _StepLibrary, _StepLowering


_PURE_MODULES = ("_operator", "builtins", "math", "numpy")
_signatures: dict[Any, Any] = {}


_interrupts: list[int] = []


def _stop_if_asked() -> None:
    if _interrupts and threading.current_thread() is threading.main_thread():
        _interrupts.clear()
        raise KeyboardInterrupt


@contextmanager
def _stopping_between_functions() -> Iterator[None]:
    """Ctrl-C would be lost in a callback from LLVM, or leave a module of it half freed."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda number, _: _interrupts.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _stop_if_asked()


@contextmanager
def shortened() -> Iterator[None]:
    """Spare numba three habits while it loads or compiles a kernel.

    It collects garbage among millions of live objects. For each `a + b` it asks every overload of
    `+` anew, although the types are those of the last time. And it imports its whole compiler,
    with SciPy's linear algebra, before it looks whether the machine code is on disk.
    """
    resolve, load = BaseFunction.get_call_type, FunctionCache.load_overload

    def remembering(self: Any, context: Any, args: Any, kws: Any) -> Any:
        is_step = hasattr(self.typing_key, "is_step")
        if kws or not (is_step or getattr(self.typing_key, "__module__", "") in _PURE_MODULES):
            return resolve(self, context, args, kws)
        key = (self, *(map(unliteral, args) if is_step else args))
        if key not in _signatures:
            _signatures[key] = resolve(self, context, key[1:], kws)
        return _signatures[key]

    def looking_first(self: Any, signature: Any, context: Any) -> Any:
        return self._load_overload(signature, context) or load(self, signature, context)

    with global_compiler_lock, _stopping_between_functions():
        collecting = gc.isenabled()
        gc.disable()
        BaseFunction.get_call_type, FunctionCache.load_overload = remembering, looking_first
        try:
            yield
        finally:
            BaseFunction.get_call_type, FunctionCache.load_overload = resolve, load
            if collecting:
                gc.enable()
