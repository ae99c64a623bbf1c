/* The inner loops of the solver. Each has a twin in numpy, which runs where no compiler was found.
 *
 * Arrays are contiguous, and loader.py checks their types. Nothing here allocates or keeps state.
 */

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

typedef ptrdiff_t place;
_Static_assert(sizeof(place) == sizeof(double), "keys and structs need words of 64 bits");

#define INLINED static inline __attribute__((always_inline))

/* Vectors are as wide as the registers, since GCC takes wider ones through memory, which is ten times slower.
 * Only the templates gain from AVX-512. The other loops work on short rows, and keep to SHORT_BYTES.
 */
#ifdef __AVX__
#define SHORT_BYTES 32
#else
#define SHORT_BYTES 16
#endif
#ifdef WIDE
#define VECTOR_BYTES 64
#else
#define VECTOR_BYTES SHORT_BYTES
#endif

/* A vector of numbers, which may lie anywhere in an array. */
#define PACKED(bytes) __attribute__((vector_size(bytes), aligned(4), may_alias))

/* A loop that must be unrolled, so that its vectors stay in registers. */
#define EACH(index, count) _Pragma("GCC unroll 8") for (place index = 0; index < (count); index++)

INLINED place rounded_up(place count, place unit) { return (count + unit - 1) / unit * unit; }
