/* The inner loops of the solver. Each has a twin in numpy, which runs where no compiler was found.
 *
 * Arrays are contiguous, and library.py checks their types. Nothing here allocates or keeps state.
 */

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

typedef ptrdiff_t place;
_Static_assert(sizeof(place) == sizeof(double), "keys and structs need words of 64 bits");

/* One copy for AVX2 and one for any x86-64, chosen when the library loads. That needs the loader of glibc. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#define HAS_CLONES
#define VECTORIZED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define VECTORIZED
#endif

/* Each copy needs its own copy of what it calls. */
#define INLINED static inline __attribute__((always_inline))

/* A vector of numbers, which may lie anywhere in an array. */
#define VECTOR_BYTES 32
#define PACKED __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias))

/* A loop that must be unrolled, so that its vectors stay in registers. */
#define EACH(index, count) _Pragma("GCC unroll 8") for (place index = 0; index < (count); index++)
