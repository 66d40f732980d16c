"""Whether this processor has AVX2, the wider vector instructions. The C code in processor.pxd asks it."""

import cython

HAS_AVX2 = PASSPUNKT_HAS_AVX2 if cython.compiled else False  # type: ignore[name-defined]  # noqa: F821
