/* What library.py asks before it chooses among the libraries that building.py made. */

#include "common.h"

/* 2 if the processor has AVX-512, 1 if it has AVX2, and otherwise 0. */
int vector_level(void)
{
#ifdef __x86_64__
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return 0;
    const int is_wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl");
    return is_wide && __builtin_cpu_supports("avx512dq") ? 2 : 1;
#else
    return 0;
#endif
}

int vector_bytes(void) { return VECTOR_BYTES; }
