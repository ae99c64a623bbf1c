/* Includes TEMPLATE for doubles and for singles, and for both again with the vectors of AVX-512. It ends a file. */

#define real double
#define NAMED(name) name##_double
#include TEMPLATE

#define real float
#define NAMED(name) name##_single
#include TEMPLATE

#ifdef HAS_CLONES
#pragma GCC target("arch=x86-64-v4")
#undef VECTORIZED
#define VECTORIZED
#undef VECTOR_BYTES
#define VECTOR_BYTES 64

#define real double
#define NAMED(name) name##_double_wide
#include TEMPLATE

#define real float
#define NAMED(name) name##_single_wide
#include TEMPLATE
#endif
