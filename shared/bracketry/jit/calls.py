"""Calls from Python into a kernel's machine code.

The code has one entry. It takes the address of a list of 8-byte words: one for a number, and for
an array its address, size, item size, shape and strides. It returns 0 unless the kernel raised.
"""

import ctypes
import itertools
import struct
from collections.abc import Callable
from functools import cache
from typing import Any

ENTRY = "bracketry_entry"

# A number's type, or an array's dtype, dimensions, and whether it is contiguous and writable.
Kind = type | tuple[Any, int, bool, bool]
Signature = tuple[Kind, ...]

_NUMBER_CODES = {"b": "q", "i": "q", "u": "Q", "f": "d"}
_library_numbers = itertools.count()


def signature_of(arguments: tuple[Any, ...]) -> Signature:
    return tuple(
        [
            (one.dtype, one.ndim, one.flags.c_contiguous, one.flags.writeable)
            if getattr(one, "ndim", 0)
            else type(one)
            for one in arguments
        ]
    )


def link(code: bytes, signature: Signature) -> Callable[..., None]:
    """`code` is an object file. Raises RuntimeError if it needs what this process lacks."""
    from llvmlite.binding import JITLibraryBuilder

    builder = JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(ENTRY)
    library = builder.link(_linker(), f"kernel{next(_library_numbers)}")
    library.detach()  # so that it is never unloaded, not even under a thread that outlives Python
    entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p)(library[ENTRY])
    pack = struct.Struct("=" + "".join(map(_codes, signature))).pack
    are_arrays = [isinstance(kind, tuple) for kind in signature]

    def call(*arguments: Any) -> None:
        words: list[Any] = []
        for one, is_array in zip(arguments, are_arrays, strict=True):
            if is_array:
                words += (one.ctypes.data, one.size, one.itemsize, *one.shape, *one.strides)
            else:
                words.append(one)
        if entry(pack(*words)):
            raise RuntimeError("a kernel failed")

    return call


def _codes(kind: Kind) -> str:
    import numpy as np  # not for those who only ask whether the kernels are compiled

    if isinstance(kind, tuple):
        return "Qqq" + "qq" * kind[1]
    return "f4x" if kind is np.float32 else _NUMBER_CODES[np.dtype(kind).kind]


@cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # JITLink keeps a kernel's code and constants together, within reach of each other.
    return llvm.create_lljit_compiler(use_jit_link=True, suppress_errors=True)
