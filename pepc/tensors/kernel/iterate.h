/* A whole interior-point iteration in three calls: `factorize`, `take_step` and `measure_point`.
 *
 * iterate.c, newton_system.c and predictor_corrector.c follow the files of those names in backends/interior/, which
 * explain the method and are their twins. fused.py owns all memory.
 */

#include "shared.h"

/* The tensors. */
struct problem {
    place blocks, blocks_of_space, vectors, size, references;
    const double *table, *coefficient;
    const place *start, *shape, *slots;
    const double *weight;
    const place *lookup, *kind, *symmetric, *slot, *offset;
};

struct summary {
    double primal_value, dual_value, mu, effect_of_residuals;
};

struct iterate {
    const struct problem *problem;
    double *basis, *spectrum, *scalars, *table, *coordinates, *diagonal, *dual_residual, *scalar_residual;
    struct summary *summary;
    place rows, free, degree;
    const place *source, *at;
    const double *t;
    const place *order, *live, *is_signed;
    const double *constants, *columns;
    double *slacks, *weights, *values, *violations, *primal_residual;
    struct workspace *workspace;
};

/* All five parts lie in one array, which starts at `gram`. */
struct direction {
    double *gram, *dual, *slacks, *weights, *scalars;
};

#define DIRECTIONS 5
#define STRIP_ROWS 64
#define MOST_RIGHT_SIDES 16

struct workspace {
    /* The rows as maps. `columns` has them in the order of the Schur complement, and without the objective. */
    struct atoms atoms;
    struct sparse of_atoms, of_products, scalars, columns;
    struct in_basis in_basis;
    struct layout layout;
    const place *origin;
    const double *origin_sign;
    double *factors;
    char *is_nonzero;
    /* The Newton system. */
    int is_single;
    double padding, *ratio, *reduced, *small, *half, *unknowns, *projection;
    void *triangle, *panel;
    /* The step. */
    struct direction directions[DIRECTIONS];
    double *inverse_slacks, *inverse_weights, *inverse_roots, *inverse_sums, *objective, *dual_residual;
    double *matrices[4], *by_row[3], *by_scalar[2], *by_axis;
    /* For parts that never run at once. */
    void *scratch;
};

#define ALIGNMENT 128

/* Hands out parts of a block of memory. From the address 0, it only counts the bytes. */
INLINED void *taken(size_t *next, place bytes)
{
    const size_t start = (*next + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    *next = start + bytes;
    return (void *)start;
}
#define TAKE(type, count) ((type *)taken(&next, (count) * sizeof(type)))

INLINED double dot(place count, const double *u, const double *v)
{
    typedef double four PACKED(4 * sizeof(double));
    four sums = {0};
    place k = 0;
    for (; k + 4 <= count; k += 4)
        sums += *(const four *)(u + k) * *(const four *)(v + k);
    for (; k < count; k++)
        sums[0] += u[k] * v[k];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* out = u + factor v */
INLINED void add(place count, const double *u, double factor, const double *v, double *out)
{
    for (place k = 0; k < count; k++)
        out[k] = u[k] + factor * v[k];
}

INLINED place gram_entries(const struct iterate *point)
{
    return point->problem->blocks * point->problem->size * point->problem->size;
}

place scratch_of_system(const struct iterate *point);
void solve_newton(const struct iterate *point, place count, const double *right, const double *right_scalars,
                  double *weights, double *scalars);
void measure_point(const struct iterate *point);
