"""The flat buffers that kernels read, and those (`...Out`) that they fill. buffers.pxd has their C types."""

Bytes = BytesOut = memoryview
"""Of uint8."""
Indices = IndicesOut = memoryview
"""Of int32."""
Numbers = NumbersOut = memoryview
"""Of float64."""

Singles = memoryview
"""Of float32."""
