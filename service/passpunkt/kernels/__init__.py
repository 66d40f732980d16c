"""The hot loops, as plain loops in Cython's pure-Python mode.

The package's build compiles them. Where it finds no C compiler, the same source runs interpreted:
the same results, some hundred times more slowly.

A kernel takes flat buffers, which the caller allocates, and releases the GIL. Pass NumPy arrays as
`array.data`: interpreted, that yields plain Python numbers, whose arithmetic is C's. Bounds are
checked wherever users' bytes or a table's indices are read.

On x86-64 the arithmetic kernels are compiled twice: for any such processor, and into `avx2/` with wider vectors.
Both give the same bits.

These idioms recur:

- A span is a start and an end in a buffer of bytes. The end is the offset after its last byte.
- A local gets its C type from an annotation, which must stand before the `with cython.nogil` block.
- A loop without the GIL cannot read Python's objects. So a constant that callers share, such as `QUOTE`, has a copy in
  C, `_QUOTE`. A `cython.const` and an `ord("x")` are compiled into the code, and cost nothing.
- `cython.cfunc` makes a function that only C can call. It signals an exception by returning its `cython.exceptval`, so
  that must be a value which it never returns otherwise.
- The arithmetic kernels work on batches of 64 points, in short loops that the C compiler can vectorise. The 64 is
  written out, since Cython wants a literal for an array's size and for a range's step.
"""

import os
from importlib import import_module
from importlib.util import find_spec


def _are_compiled() -> bool:
    """Return whether a kernel would be imported from an extension module, without importing one."""
    spec = find_spec("passpunkt.kernels.numbers")
    return spec is not None and not str(spec.origin).endswith(".py")


COMPILED = _are_compiled()
STATE = "compiled" if COMPILED else "interpreted"
"""How the kernels run, as `--version` and `/readyz` report it."""

if COMPILED and import_module("passpunkt.kernels.processor").HAS_AVX2:
    # Imports then look into avx2/ first, and find the other kernels here as before.
    __path__.insert(0, os.path.join(__path__[0], "avx2"))
