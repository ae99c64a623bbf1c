/* Cholesky's factorization for up to some hundred rows, where LAPACK spends half of its time on copies and corners. */

#include "common.h"

#ifdef HAS_WIDE_VECTORS
int widest_vector(void) { return __builtin_cpu_supports("avx512f") ? 64 : 32; }

#define BYTES 64
#define TARGET __attribute__((target("avx512f,fma")))
#define real double
#define NAMED(name) name##_double_64
#include "panels.h"
#define real float
#define NAMED(name) name##_single_64
#include "panels.h"
#undef BYTES
#undef TARGET
#else
int widest_vector(void) { return 32; }
#endif

#define BYTES 32
#define TARGET VECTORIZED
#define real double
#define NAMED(name) name##_double_32
#include "panels.h"
#define real float
#define NAMED(name) name##_single_32
#include "panels.h"
