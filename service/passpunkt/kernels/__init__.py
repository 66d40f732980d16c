"""The hot loops, as plain loops in Cython's pure-Python mode.

The package's build compiles them. Where it finds no C compiler, the same source runs interpreted:
the same results, some hundred times more slowly.

A kernel takes flat buffers, which the caller allocates, and releases the GIL. Pass NumPy arrays as
`array.data`: interpreted, that yields plain Python numbers, whose arithmetic is C's. Bounds are
checked wherever users' bytes or a table's indices are read.

On x86-64 the arithmetic kernels are compiled twice: for any such processor, and into `avx2/` with wider vectors.
Both give the same bits.
"""

import os
from importlib import import_module
from importlib.util import find_spec

COMPILED = not str(getattr(find_spec("passpunkt.kernels.numbers"), "origin", ".py")).endswith(".py")
STATE = "compiled" if COMPILED else "interpreted"

if COMPILED and import_module("passpunkt.kernels.processor").HAS_AVX2:
    __path__.insert(0, os.path.join(__path__[0], "avx2"))
