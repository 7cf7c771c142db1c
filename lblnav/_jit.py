"""How the per-ping loops are compiled.

`kernel` marks a function that Python calls, and `step` one that only compiled code calls.
Neither may allocate, which lets numba drop reference counting: with named tuples of arrays, the
counting would cost more than the arithmetic. What leans on numba's internals is in `_short_cuts`.
"""

import ctypes
import hashlib
import inspect
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

F = TypeVar("F", bound=Callable[..., Any])
Record = Any  # one element of a structured array: compiled code reads its fields as attributes
Table = Any  # a structured array
CACHE_LINE = 64  # in bytes

# Division by zero gives infinity, as in NumPy. "contract" allows fused multiply-adds and no more.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_STEP_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# A numba that the short cuts were not tried with goes the long way, which is slower to compile.
OLDEST_NUMBA, NEWEST_NUMBA = (0, 61), (0, 68)
_compiling: Callable[[], AbstractContextManager[None]] = nullcontext
if OLDEST_NUMBA <= numba.version_info.short <= NEWEST_NUMBA:
    with suppress(ImportError, AttributeError):
        from lblnav._short_cuts import KernelCompiler, StepCompiler, shortened

        _OPTIONS["pipeline_class"], _STEP_OPTIONS["pipeline_class"] = KernelCompiler, StepCompiler
        _compiling = shortened

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^ *from lblnav\.([\w.]+) import", re.MULTILINE)
_ALSO_COMPILED = ("records", "_jit", "_simd", "_short_cuts", "_lowering")


@cache
def _read(module: Path) -> tuple[bytes, list[Path]]:
    """A module's source and its imports, if compiled code may depend on it."""
    source = module.read_bytes() if module.is_file() else b""
    if not (b"lblnav._jit" in source or module.stem in _ALSO_COMPILED):
        return b"", []
    names = (name.decode().replace(".", "/") for name in _IMPORT.findall(source))
    return source, [_PACKAGE / f"{name}.py" for name in names]


@cache
def _source_digest(module: Path) -> str:
    """A digest of a module, and of the compiled code and records that it imports."""
    modules, digest = [module], hashlib.sha256(numba.__version__.encode())
    for each in modules:
        source, imported = _read(each)
        digest.update(source)
        modules += [other for other in imported if other not in modules]
    return digest.hexdigest()[:12]


def _kept_on_disk(compiler: Callable[..., Any], function: Any, *signature: Any, **more: Any) -> Any:
    try:
        return compiler(*signature, cache=True, **_OPTIONS, **more)(function)
    except RuntimeError:  # nowhere to write: then each process compiles anew
        return compiler(*signature, **_OPTIONS, **more)(function)


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:
        return cast(F, np.errstate(all="ignore")(function))
    # Numba would miss a change to a step in another file, but it names its files by this.
    function.__qualname__ += "_" + _source_digest(Path(inspect.getfile(function)))
    dispatcher = _kept_on_disk(numba.njit, function, nogil=True, no_cfunc_wrapper=True)
    dispatcher.compile = partial(_quickly, dispatcher.compile)
    return cast(F, dispatcher)


def _quickly(compiler: Callable[..., Any], *arguments: Any) -> Any:
    with _compiling():
        return compiler(*arguments)


_callbacks: dict[Any, Any] = {}
_uncompiled: dict[int, Any] = {}  # what each address stands for under NUMBA_DISABLE_JIT


def address_of(function: Any, *arguments: Record) -> int:
    """Where the machine code of a kernel lies. It always takes records like these."""
    if numba.config.DISABLE_JIT:
        return pointer_to(function)
    if function not in _callbacks:
        signature = numba.void(*map(numba.typeof, arguments))
        _callbacks[function] = _quickly(_kept_on_disk, numba.cfunc, function.py_func, signature)
    return int(_callbacks[function].address)


def pointer_to(record: Record) -> int:
    """What `call_at` takes in place of a record of any type. The caller keeps the record alive."""
    if numba.config.DISABLE_JIT:
        _uncompiled[id(record)] = record
        return id(record)
    return int(np.frombuffer(record, np.uint8).__array_interface__["data"][0])


def call_at(address: int, *records: Record) -> None:
    """Call the kernel at `address` with records, or pointers to them. A last pointer may be 0.

    So the caller is compiled once for all such kernels, and holds no copy of any.
    """
    given = (each if isinstance(each, np.void) else _uncompiled.get(each) for each in records)
    _uncompiled[address](*(each for each in given if each is not None))


@intrinsic
def _call_at(_typing: Any, address: Any, *records: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        arguments = [builder.extract_value(values[1], i) for i in range(len(records))]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)
        return context.get_dummy_value()

    return numba.none(address, numba.types.StarArgTuple.from_types(records)), generate


def rows_at(pointer: int, count: int, width: int) -> Any:
    """The first rows of the matrix of floats that `pointer_to` was given."""
    return _uncompiled[pointer][:count]


@intrinsic
def _rows_at(_typing: Any, *_given: Any) -> Any:
    kind = numba.float64[:, ::1]

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointer, count, width = (builder.extract_value(values[0], i) for i in range(3))
        rows, size = context.make_array(kind)(context, builder), width.type(8)
        data = builder.inttoptr(pointer, rows.data.type)
        layout = {"shape": [count, width], "strides": [builder.mul(width, size), size]}
        context.populate_array(rows, data=data, itemsize=size, meminfo=None, **layout)
        return rows._getvalue()

    return kind(numba.types.StarArgTuple.from_types([numba.int64] * 3)), generate


if not numba.config.DISABLE_JIT:
    call_at, rows_at = _call_at, _rows_at


def step(function: F, forceinline: bool = False) -> F:
    """Compile a function for the kernels that call it. For Python it stays as it is."""
    function.is_step = True  # type: ignore[attr-defined]
    return cast(F, register_jitable(forceinline=forceinline, **_STEP_OPTIONS)(function))


def inline(function: F) -> F:
    """A `step` that is copied into its callers, as the call would cost more than the work."""
    return step(function, forceinline=True)


_entry_points: dict[Any, Callable[..., Any]] = {}


def call(function: Any, *arguments: Any) -> Any:
    """Call a kernel whose arguments always have the same types, and skip the check of those.

    For named tuples of records the check takes as long as fifty cycles of a filter. A large
    record is slow to pass too, so pass its `base`, which is a table of one.
    """
    return (_entry_points.get(function) or compiled(function, *arguments))(*arguments)


def compiled(function: Any, *arguments: Any) -> Callable[..., Any]:
    """Compile a kernel for arguments like these, or load it from disk."""
    if numba.config.DISABLE_JIT:
        return cast(Callable[..., Any], function)
    _entry_points[function] = function.compile(tuple(map(numba.typeof, arguments)))
    return _entry_points[function]


def is_compiled(function: Any) -> bool:
    """Whether a kernel's machine code is at hand, in memory or on disk."""
    if getattr(function, "signatures", True):  # with NUMBA_DISABLE_JIT it is plain Python
        return True
    folder = function.stats.cache_path
    return bool(folder and any(Path(folder).glob(f"*{function.py_func.__qualname__}-*.nbc")))


def record_type(**fields: Any) -> np.dtype:
    """The type of a `Record`. Each field is a type, or a type and a shape.

    A large one fills whole cache lines, so put first the fields that are loaded by lanes.
    """
    assert not any(hasattr(np.record, name) for name in fields)  # uncompiled, it would be hidden
    if numba.config.DISABLE_JIT:  # then fields must be attributes in Python too
        return np.dtype((np.record, list(fields.items())))
    kind = np.dtype(list(fields.items()), align=True)
    if kind.itemsize > 32 * CACHE_LINE and (rest := -kind.itemsize % CACHE_LINE):
        kind = np.dtype([*fields.items(), ("padding", (np.uint8, rest))], align=True)
    return kind


def new_table(kind: np.dtype, count: int = 1, make: Any = np.zeros) -> Table:
    """A table of zeros, or with `np.empty` of anything. NumPy's own way takes ten times as long.

    It begins with a cache line, as a load across two of them is slow.
    """
    space = make(count * kind.itemsize + CACHE_LINE, np.uint8)
    skipped = -ctypes.addressof(ctypes.c_char.from_buffer(space.data)) % CACHE_LINE
    return np.frombuffer(space[skipped : skipped - CACHE_LINE].data, kind)


def new_record(kind: np.dtype, **fields: Any) -> Record:
    """A record with these fields, and zero in the others."""
    record = new_table(kind)[0]
    for name, value in fields.items():
        record[name] = value
    return record
