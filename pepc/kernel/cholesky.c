/* Cholesky's factorization for small matrices, where LAPACK loses a third of its time to copies and corners. */

#include "common.h"

int has_wide_vectors(void)
{
#ifdef HAS_CLONES
    return __builtin_cpu_supports("x86-64-v4") != 0;
#else
    return 0;
#endif
}

#define TEMPLATE "panels.h"
#include "variants.h"
