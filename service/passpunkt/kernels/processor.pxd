cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define PASSPUNKT_HAS_AVX2 (__builtin_cpu_supports("avx2") != 0)
    #else
    #define PASSPUNKT_HAS_AVX2 0
    #endif
    """
    const bint PASSPUNKT_HAS_AVX2
