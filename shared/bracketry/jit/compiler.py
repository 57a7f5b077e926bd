"""From a kernel's Python to machine code, by numba."""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np

from bracketry.jit import lanes
from bracketry.jit.calls import ENTRY, Kind, Signature
from bracketry.jit.lane_code import INTRINSICS
from bracketry.jit.store import Entry, named_by, processor

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
# Without numba's runtime and Python's, the code needs nothing but the C library.
_BARE: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}


def machine_code(function: Callable[..., None], signature: Signature) -> bytes:
    """An object file for `calls.link`. Raises if numba does not pass arguments as it documents."""
    import llvmlite.binding as llvm

    types = tuple(map(_numba_type, signature))
    compiled: Any = numba.njit(types, **_BARE)(_with_helpers(function, _BARE))
    module = llvm.parse_assembly(compiled.inspect_llvm(types))
    body = module.get_function(compiled.overloads[types].fndesc.mangled_name)
    module.link_in(llvm.parse_assembly(_entry(body, signature, module)))
    name, features = processor()
    machine = llvm.Target.from_triple(module.triple).create_target_machine(
        name, features, opt=3, reloc="pic", codemodel="small"
    )
    return bytes(machine.emit_object(module))


def dispatcher(function: Callable[..., None], announce: Callable[[], None]) -> Callable[..., None]:
    """The kernel as numba itself calls it. `announce` is called before each compilation."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(_with_helpers(function, _OPTIONS))
    compiled._cache = _Cache(function, announce)
    return compiled


class _Cache:
    """Keeps numba's results in `store`: its own cache knows of no helper, damage or owner.

    Whatever goes wrong, as it may with a numba that is built otherwise, costs only a compilation.
    """

    def __init__(self, function: Callable[..., None], announce: Callable[[], None]) -> None:
        self._function, self._announce = function, announce

    def load_overload(self, types: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            if kept := self._entry(types, context.codegen()).read():
                # All that kept code needs; `context.refresh` would take 0.4 s and 45 MiB.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(kept))
        self._announce()
        return None

    def save_overload(self, types: Any, result: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:  # addresses, which hold for one process
                self._entry(types, result.codegen).write(dumps(result._reduce()))

    def _entry(self, types: Any, codegen: Any) -> Entry:
        variant = str(types), codegen.magic_tuple(), sys.implementation.cache_tag
        return Entry(self._function, variant, reader=numba.__version__)


def _with_helpers(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """A copy in which the plain functions that it calls are compiled into it."""
    helpers = {
        name: _helper(value, tuple(options))
        for name, value in named_by(function).items()
        if isinstance(value, FunctionType)
    }
    return FunctionType(function.__code__, function.__globals__ | helpers)


@cache
def _helper(function: FunctionType, names: tuple[str, ...]) -> Any:
    if function.__module__ == lanes.__name__:
        return INTRINSICS[function.__name__]
    options = {name: _BARE[name] for name in names}
    return numba.njit(forceinline=True, **options)(_with_helpers(function, options))


def _numba_type(kind: Kind) -> Any:
    if not isinstance(kind, tuple):
        return numba.from_dtype(np.dtype(kind))
    dtype, dimensions, contiguous, writable = kind
    layout: Any = "C" if contiguous else "A"
    return numba.types.Array(numba.from_dtype(dtype), dimensions, layout, readonly=not writable)


def _entry(body: Any, signature: Signature, module: Any) -> str:
    """LLVM's text for the function that unpacks the words and calls `body`."""
    # After the places of the result and of an exception, an array comes as its fields in turn.
    values = ["ptr %result", "ptr %raised"]
    loads: list[str] = []
    for kind in signature:
        if isinstance(kind, tuple):
            values += ["ptr null"] * 2  # its owners
            address, size, item_size, *rest = (_load(loads, t) for t in _array_words(kind[1]))
            values += [size, item_size, address, *rest]
        else:
            values.append(_load(loads, _word_type(np.dtype(kind))))
    parameters = [value.split()[0] for value in values]
    if parameters != [str(argument.type) for argument in body.arguments]:
        raise TypeError("numba passes arguments in another way")
    lines = [
        f'target triple = "{module.triple}"',
        f'target datalayout = "{module.data_layout}"',
        f'declare i32 @"{body.name}"({", ".join(parameters)})',
        f"define i32 @{ENTRY}(ptr %words) {{",
        "%result = alloca ptr",
        "%raised = alloca ptr",
        *loads,
        f'%status = call i32 @"{body.name}"({", ".join(values)})',
        "%failed = icmp sgt i32 %status, 0",
        "%answer = zext i1 %failed to i32",
        "ret i32 %answer }",
    ]
    return "\n".join(lines)


def _array_words(dimensions: int) -> list[str]:
    return ["ptr", *["i64"] * (2 + 2 * dimensions)]


def _word_type(dtype: np.dtype) -> str:
    if dtype.kind == "f":
        return {4: "float", 8: "double"}[dtype.itemsize]
    return f"i{8 * dtype.itemsize}"


def _load(loads: list[str], kind: str) -> str:
    """Add the lines that read the next word; returns it as an argument."""
    n = len(loads)
    loads.append(
        f"%at{n} = getelementptr i64, ptr %words, i64 {n}\n"
        f"%word{n} = load {kind}, ptr %at{n}, align 1"
    )
    return f"{kind} %word{n}"
