# The C types behind the names in buffers.py.

ctypedef const unsigned char[::1] Bytes
ctypedef unsigned char[::1] BytesOut
ctypedef const int[::1] Indices
ctypedef int[::1] IndicesOut
ctypedef const double[::1] Numbers
ctypedef double[::1] NumbersOut

ctypedef const float[::1] Singles
