"""How the per-ping loops are compiled.

`kernel` marks a function that Python calls, and `step` one that only compiled code calls.
Neither may allocate, which lets numba drop reference counting: with named tuples of arrays, the
counting would cost more than the arithmetic.
"""

import gc
import hashlib
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.functions import BaseFunction
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])
Record = Any  # one element of a structured array: compiled code reads its fields as attributes
Table = Any  # a structured array

# The short cuts below lean on numba's internals. A release that they were not tried with goes the
# long way, which is slower to compile and gives the same results.
_SHORT_CUTS = numba.version_info.short == (0, 68)

# Division by zero gives infinity, as in NumPy. "contract" allows fused multiply-adds and no more.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from lblnav\.([\w.]+) import", re.MULTILINE)


@cache
def _source_digest(room: Path) -> str:
    """A digest of a room's compiled code, and of the compiled code and records that it imports."""
    sources: dict[Path, bytes] = {}
    waiting = sorted(room.glob("*.py"))
    while waiting:
        path = waiting.pop()
        if path in sources or not path.is_file():
            continue
        source = path.read_bytes()
        if b"lblnav._jit" in source or path.name == "records.py":
            sources[path] = source
            for module in _IMPORT.findall(source):
                waiting.append(_PACKAGE / f"{module.decode().replace('.', '/')}.py")
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


class _WholeRoomCache(FunctionCache):
    """Numba's own cache misses a change to a callee in another file. This one does not."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _source_digest(Path(inspect.getfile(function)).parent)


class _LinkOnlyLibrary(JITCodeLibrary):
    """Code that is optimised and turned into machine code only as part of a kernel.

    Numba would do both for every function and all that it calls, at each level of the calls.
    That makes the first run three times as slow, for machine code that is never used.
    """

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and "alwaysinline" not in function.attributes:
                function.attributes.add("optsize")  # unrolling rare code only costs compile time
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Numba asks this to hand Python objects to the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, env: None)


class _LinkOnlyCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnlyLibrary(target.codegen(), "step"), *rest)


class _KernelLibrary(JITCodeLibrary):
    """Optimised once. Numba's first round serves only to prune reference counts, and has none."""

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        library = _KernelLibrary(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


_STEP_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_KERNEL_OPTIONS = {**_OPTIONS, "no_cfunc_wrapper": True}
if _SHORT_CUTS:
    _STEP_OPTIONS["pipeline_class"] = _LinkOnlyCompiler
    _KERNEL_OPTIONS["pipeline_class"] = _KernelCompiler


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(**_KERNEL_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write: then each process compiles anew
        compiled._cache = _WholeRoomCache(function)
    return cast(F, compiled)


_PLAIN_FUNCTIONS: dict[int, Any] = {}  # stands in for addresses under NUMBA_DISABLE_JIT


def address_of(function: Any, *arguments: Any) -> int:
    """Where the machine code of a kernel lies that takes arguments like these."""
    if numba.config.DISABLE_JIT:
        _PLAIN_FUNCTIONS[id(function)] = function
        return id(function)
    kinds = tuple(numba.typeof(argument) for argument in arguments)
    function.compile(kinds)
    compiled = function.overloads[kinds]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def call_at(address: int, record: Record) -> None:
    """Call the kernel at `address`, which takes one record and returns nothing.

    A call by name would copy that kernel into the caller, and compile it all over again.
    """
    _PLAIN_FUNCTIONS[address](record)


@intrinsic
def _call_at(_typing: Any, address: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(numba.none, (record,))
        callee = builder.inttoptr(values[0], kind.as_pointer())
        context.call_conv.call_function(builder, callee, numba.none, (record,), values[1:])
        return context.get_dummy_value()

    return numba.none(address, record), generate


if not numba.config.DISABLE_JIT:
    call_at = _call_at


def step(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, numba.njit(forceinline=False, **_STEP_OPTIONS)(function))


def inline(function: F) -> F:
    """A `step` that is copied into its callers, as the call would cost more than the work."""
    return cast(F, numba.njit(forceinline=True, **_STEP_OPTIONS)(function))


@contextmanager
def _quick_compiler() -> Iterator[None]:
    """Spare numba two habits that cost a third of its time.

    It collects garbage among millions of live objects. And for each `a + b` it asks every
    overload of `+` anew, for strings and lists too, although the types are those of the last time.
    """
    collecting, resolve = gc.isenabled(), BaseFunction.get_call_type
    known: dict[Any, Any] = {}

    def remembering(self: Any, context: Any, args: Any, kws: Any) -> Any:
        if kws or getattr(self.typing_key, "__module__", "") not in _PURE_MODULES:
            return resolve(self, context, args, kws)
        key = (id(context), self, tuple(args))
        if key not in known:
            known[key] = resolve(self, context, args, kws)
        return known[key]

    gc.disable()
    if _SHORT_CUTS:
        BaseFunction.get_call_type = remembering  # type: ignore[method-assign]
    try:
        yield
    finally:
        BaseFunction.get_call_type = resolve  # type: ignore[method-assign]
        if collecting:
            gc.enable()


_PURE_MODULES = ("_operator", "builtins", "math")
_entry_points: dict[Any, Callable[..., Any]] = {}


def call(function: Any, *arguments: Any) -> Any:
    """Call a kernel whose arguments always have the same types, and skip the check of those.

    For named tuples of records the check takes as long as fifty cycles of a filter.
    """
    if function in _entry_points:
        return _entry_points[function](*arguments)
    with global_compiler_lock, _quick_compiler():
        result = function(*arguments)
    if len(compiled := getattr(function, "overloads", {})) == 1:
        _entry_points[function] = next(iter(compiled.values())).entry_point
    return result


def is_compiled(function: Any) -> bool:
    """Whether a kernel's machine code is at hand, in memory or on disk."""
    if getattr(function, "signatures", True):  # with NUMBA_DISABLE_JIT it is plain Python
        return True
    on_disk = getattr(function._cache, "_cache_file", None)
    return bool(on_disk and on_disk._load_index())


def record_type(**fields: Any) -> np.dtype:
    """The type of a `Record`. Each field is a type, or a type and a shape."""
    return np.dtype(list(fields.items()), align=True)
