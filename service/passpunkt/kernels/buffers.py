"""The flat buffers that kernels read, and those (`...Out`) that they fill. buffers.pxd has their C types."""

Bytes = BytesOut = memoryview
"""A contiguous buffer of uint8."""
Indices = IndicesOut = memoryview
"""A contiguous buffer of int32."""
Numbers = NumbersOut = memoryview
"""A contiguous buffer of float64."""
Singles = memoryview
"""A contiguous buffer of float32."""
