/* The inner loops of the solver. Each has a twin in numpy, which runs where no compiler was found.
 *
 * Arrays are contiguous, and library.py checks their types. Nothing here allocates or keeps state.
 */

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

typedef ptrdiff_t place;

/* One copy for AVX2 and one for any x86-64, chosen when the library loads. That needs the loader of glibc. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#define VECTORIZED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define VECTORIZED
#endif

/* A sparse matrix times a vector, added to `out`. */
void scatter(place count, const place *to, const place *from, const double *value, const double *vector, double *out)
{
    for (place k = 0; k < count; k++)
        out[to[k]] += value[k] * vector[from[k]];
}

/* Rows as sums of atoms, and atoms as inner products of two factors. schur.py explains the order. */
struct layout {
    place rows, atoms, groups;
    const place *row_start, *entry_atom;
    const double *entry_weight;
    const place *left, *right, *first_use, *group_of;
    const place *group_start, *first_block, *end_block, *square;
};

/* Columns `start` to `stop` of the upper triangle of the Schur complement.
 *
 * `products[metric][block][own[factor]]` holds the inner products of a factor of these columns with the first `known`
 * factors. `with_atoms` has room for LANES numbers for each atom, and `group_stop` for one for each group.
 */
#define LANES 8
#define SCHUR_STRIP(name, real)                                                                                       \
    static void name##_add(const struct layout *in, const place *group_stop, place block, real weight,                \
                           const real *u, const real *v, real *restrict with_atom)                                    \
    {                                                                                                                 \
        const place *left = in->left, *right = in->right;                                                             \
        for (place g = 0; g < in->groups; g++) {                                                                      \
            const place first = in->group_start[g], end = group_stop[g];                                              \
            if (block < in->first_block[g] || block >= in->end_block[g])                                              \
                continue;                                                                                             \
            if (in->square[g])                                                                                        \
                for (place a = first; a < end; a++)                                                                   \
                    with_atom[a] += weight * u[left[a]] * v[left[a]];                                                 \
            else if (u == v)                                                                                          \
                for (place a = first; a < end; a++)                                                                   \
                    with_atom[a] += weight * u[left[a]] * u[right[a]];                                                \
            else                                                                                                      \
                for (place a = first; a < end; a++)                                                                   \
                    with_atom[a] += weight / 2 * (u[left[a]] * v[right[a]] + u[right[a]] * v[left[a]]);               \
        }                                                                                                             \
    }                                                                                                                 \
                                                                                                                      \
    void name(const struct layout *in, place start, place stop, const place *own, const real *products,               \
              place metrics, place blocks, place owned, place known, real *with_atoms, place *group_stop,             \
              real *matrix)                                                                                           \
    {                                                                                                                 \
        memcpy(group_stop, in->group_start, in->groups * sizeof(place));                                              \
        for (; start < stop; start += LANES) {                                                                        \
            const place lanes = stop - start < LANES ? stop - start : LANES;                                          \
            for (place g = 0; g < in->groups; g++)                                                                    \
                while (group_stop[g] < in->group_start[g + 1] && in->first_use[group_stop[g]] < start + lanes)        \
                    group_stop[g]++;                                                                                  \
            for (place lane = 0; lane < lanes; lane++) {                                                              \
                real *with_atom = with_atoms + lane * in->atoms;                                                      \
                memset(with_atom, 0, in->atoms * sizeof(real));                                                       \
                for (place e = in->row_start[start + lane]; e < in->row_start[start + lane + 1]; e++) {               \
                    const place atom = in->entry_atom[e], g = in->group_of[atom];                                     \
                    const place left = own[in->left[atom]], right = own[in->right[atom]];                             \
                    for (place block = in->first_block[g]; block < in->end_block[g]; block++)                         \
                        for (place m = 0; m < metrics; m++)                                                           \
                            name##_add(in, group_stop, block, (real)(in->entry_weight[e] / metrics),                  \
                                       products + ((m * blocks + block) * owned + left) * known,                      \
                                       products + (((metrics - 1 - m) * blocks + block) * owned + right) * known,     \
                                       with_atom);                                                                    \
                }                                                                                                     \
            }                                                                                                         \
            for (place row = 0, e = 0; row < start + lanes; row++) {                                                  \
                real sums[LANES] = {0};                                                                               \
                for (; e < in->row_start[row + 1]; e++)                                                               \
                    for (place lane = 0; lane < LANES; lane++)                                                        \
                        sums[lane] += (real)in->entry_weight[e] * with_atoms[lane * in->atoms + in->entry_atom[e]];   \
                if (lanes == LANES)                                                                                   \
                    memcpy(matrix + row * in->rows + start, sums, sizeof sums);                                       \
                else                                                                                                  \
                    memcpy(matrix + row * in->rows + start, sums, lanes * sizeof(real));                              \
            }                                                                                                         \
        }                                                                                                             \
    }

SCHUR_STRIP(schur_strip_double, double)
SCHUR_STRIP(schur_strip_single, float)

/* Householder's reduction of a symmetric matrix, which it overwrites. `beside` gets the squares of the subdiagonal. */
VECTORIZED static void tridiagonalize(place size, double *restrict matrix, double *restrict diagonal,
                                      double *restrict beside, double *restrict mirror, double *restrict image)
{
    for (place last = size - 1; last >= 0; last--) {
        double square = 0, along = 0;
        memcpy(mirror, matrix + last * size, last * sizeof(double));
        for (place i = 0; i < last; i++)
            square += mirror[i] * mirror[i];
        diagonal[last] = matrix[last * size + last];
        beside[last] = square;
        if (last < 2 || square < DBL_MIN / DBL_EPSILON)
            continue;
        const double length = copysign(sqrt(square), mirror[last - 1]);
        const double scale = 1 / (square + length * mirror[last - 1]);
        mirror[last - 1] += length;
        memset(image, 0, last * sizeof(double));
        for (place i = 0; i < last; i++)
            for (place j = 0; j < last; j++)
                image[j] += matrix[i * size + j] * (scale * mirror[i]);
        for (place i = 0; i < last; i++)
            along += image[i] * mirror[i];
        for (place i = 0; i < last; i++)
            image[i] -= along * scale / 2 * mirror[i];
        for (place i = 0; i < last; i++)
            for (place j = 0; j < last; j++)
                matrix[i * size + j] -= mirror[i] * image[j] + image[i] * mirror[j];
    }
}

static int is_below_spectrum(double shift, place size, const double *diagonal, const double *beside)
{
    double pivot = 1;
    for (place i = 0; i < size && pivot > 0; i++)
        pivot = diagonal[i] - shift - beside[i] / pivot;
    return pivot > 0;
}

/* The least eigenvalue of the symmetric matrices, with each row and column scaled; or the negative `ceiling`, if that
 * is less. It errs downward, by a millionth. `work` has room for size * (size + 4) numbers.
 */
double least_eigenvalue(place count, place size, const double *matrices, const double *scales, double ceiling,
                        double *work)
{
    double *diagonal = work + size * size, *beside = diagonal + size;
    for (place k = 0; k < count; k++, matrices += size * size, scales += size) {
        for (place i = 0; i < size; i++)
            for (place j = 0; j < size; j++)
                work[i * size + j] = matrices[i * size + j] * scales[i] * scales[j];
        tridiagonalize(size, work, diagonal, beside, beside + size, beside + 2 * size);
        double above = ceiling;
        for (; !is_below_spectrum(ceiling, size, diagonal, beside); ceiling *= 2) {
            if (!(ceiling < 0 && isfinite(ceiling)))
                return NAN;
            above = ceiling;
        }
        while (above - ceiling > -1e-6 * ceiling) {
            const double middle = (above + ceiling) / 2;
            *(is_below_spectrum(middle, size, diagonal, beside) ? &ceiling : &above) = middle;
        }
    }
    return ceiling;
}
