/* The linear system of one iteration, by Cholesky's factorization in single or double precision. */

#include "iterate.h"

#include <stdlib.h>

/* Work for the Schur complement. `turned` has the factors in the point's basis, and `across` its transpose. */
struct strips {
    place width, *used, *places, *group_stop;
    double *turned;
    void *across, *own, *products, *lanes;
    size_t end;
};

static struct strips strips_at(const struct iterate *point, size_t next)
{
    const struct layout *layout = &point->workspace->layout;
    const place blocks = point->problem->blocks, n = point->problem->size, factors = layout->factors;
    place owned = 0;
    for (place start = 0; start < point->rows; start += STRIP_ROWS) {
        const place stop = start + STRIP_ROWS < point->rows ? start + STRIP_ROWS : point->rows;
        const place sides = 2 * (layout->row_start[stop] - layout->row_start[start]);
        owned = sides > factors ? factors : sides > owned ? sides : owned;
    }
    /* An odd number of cache lines, so that the rows do not compete for the same ones. */
    struct strips in = {.width = rounded_up(factors, 32) + 16};
    in.used = TAKE(place, factors), in.places = TAKE(place, blocks * factors),
    in.group_stop = TAKE(place, layout->groups);
    in.turned = TAKE(double, blocks * factors * n), in.across = TAKE(double, blocks * n * in.width);
    in.lanes = TAKE(char, 2 * VECTOR_BYTES * (layout->atoms + 2 * factors));
    in.own = TAKE(double, owned *n), in.products = TAKE(double, blocks * owned * factors);
    in.end = next;
    return in;
}

place scratch_of_system(const struct iterate *point)
{
    const place of_strips = strips_at(point, 0).end, of_scalars = point->free * (point->free + 1) * sizeof(double);
    return of_strips > of_scalars ? of_strips : of_scalars;
}

/* Lists the factors that some rows use in a block, and gives their number. `places` is the inverse, or else -1. */
static place factors_of_strip(const struct workspace *work, place block, place start, place stop, place *used,
                              place *places)
{
    const struct layout *in = &work->layout;
    const char *is_nonzero = work->is_nonzero + block * in->factors;
    place count = 0;
    memset(places, -1, in->factors * sizeof(place));
    for (place entry = in->row_start[start]; entry < in->row_start[stop]; entry++) {
        const place atom = in->entry_atom[entry], g = in->group_of[atom], sides[] = {in->left[atom], in->right[atom]};
        if (block < in->first_block[g] || block >= in->end_block[g] || !is_nonzero[sides[0]] || !is_nonzero[sides[1]])
            continue;
        for (place side = 0; side < 2; side++)
            if (places[sides[side]] < 0)
                used[places[sides[side]] = count++] = sides[side];
    }
    return count;
}

static int compared(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* From the diagonal of the complement, which it overwrites. */
static double padding_for(const struct iterate *point, double *lengths)
{
    place is_needed = 0, count = 0;
    for (place i = 0; i < point->rows; i++) {
        const place row = point->order[i];
        is_needed |= point->live[row] && (!point->is_signed[row] || (i && lengths[i] == 0));
        if (lengths[i] > 0)
            lengths[count++] = lengths[i];
    }
    if (!is_needed || !count)
        return is_needed;
    qsort(lengths, count, sizeof(double), compared);
    return 1e-3 * (lengths[count / 2] + lengths[(count - 1) / 2]) / 2;
}

#define TEMPLATE "complement.h"
#include "variants.h"

static void substitute(const struct iterate *point, int transposed, place count, double *right)
{
    const struct workspace *work = point->workspace;
    if (work->is_single)
        substitute_single(point->rows, work->triangle, transposed, count, right, work->panel);
    else
        substitute_double(point->rows, work->triangle, transposed, count, right, work->panel);
}

/* The small complement in the scalars. */
static int factor_border(const struct iterate *point, place count, const double *shifts)
{
    const struct workspace *work = point->workspace;
    const place free = point->free;
    double *matrix = work->scratch, *diagonal = matrix + free * free;
    memset(work->reduced, 0, point->rows * free * sizeof(double));
    for (place k = 0; k < work->columns.count; k++)
        work->reduced[work->columns.row[k] * free + work->columns.column[k]] = work->columns.value[k];
    substitute(point, 0, free, work->reduced);
    multiply_double(free, point->rows, free, work->reduced, 1, free, work->reduced, free, matrix, free);
    for (place j = 0; j < free; j++)
        diagonal[j] = matrix[j * free + j] <= 0 ? 1 : matrix[j * free + j];
    for (place k = 0; k < count; k++) {
        for (place j = 0; j < free; j++)
            matrix[j * free + j] = diagonal[j] * (1 + shifts[k]);
        if (cholesky_double(free, matrix, work->small))
            return 1;
    }
    return 0;
}

/* `shifts` has one for single precision, and then `count` for double. Gives 0 if none lets the factorization finish. */
int factorize(const struct iterate *point, int is_single, place count, const double *shifts)
{
    struct workspace *work = point->workspace;
    const struct strips in = strips_at(point, (size_t)work->scratch);
    const place n = point->problem->size, factors = work->layout.factors;
    for (place row = 0; row < point->rows; row++) {
        work->inverse_weights[row] = point->is_signed[row] ? 1 / point->weights[row] : 0;
        work->inverse_slacks[row] = point->is_signed[row] ? 1 / point->slacks[row] : 0;
        work->ratio[row] = point->slacks[row] * work->inverse_weights[row];
    }
    for (place b = 0; b < point->problem->blocks; b++)
        multiply_double(factors, n, n, work->factors + b * factors * n, n, 1, point->basis + b * n * n, n,
                        in.turned + b * factors * n, n);
    int is_factored = (work->is_single = is_single) && factor_complement_single(point, in, shifts[0]);
    for (place k = 1; k <= count && !is_single && !is_factored; k++)
        is_factored = factor_complement_double(point, in, shifts[k]);
    return is_factored && factor_border(point, count, shifts + 1);
}

/* For `count` right sides, which are the columns of these arrays. */
void solve_newton(const struct iterate *point, place count, const double *right, const double *right_scalars,
                  double *weights, double *scalars)
{
    const struct workspace *work = point->workspace;
    const struct sparse *columns = &work->columns;
    const place rows = point->rows, free = point->free;
    double *half = work->half;
    for (place i = 0; i < rows; i++)
        for (place c = 0; c < count; c++)
            half[i * count + c] = i ? right[point->order[i] * count + c] : 0;
    for (place k = 0; work->padding != 0 && k < columns->count; k++)
        add(count, half + columns->row[k] * count, work->padding * columns->value[k],
            right_scalars + columns->column[k] * count, half + columns->row[k] * count);
    substitute(point, 0, count, half);
    multiply_double(count, rows, free, half, 1, count, work->reduced, free, work->unknowns, free);
    for (place j = 0; j < free; j++)
        for (place c = 0; c < count; c++)
            scalars[j * count + c] = work->unknowns[c * free + j] - right_scalars[j * count + c];
    substitute_double(free, work->small, 0, count, scalars, work->panel);
    substitute_double(free, work->small, 1, count, scalars, work->panel);
    if (count > 1)
        multiply_double(rows, free, count, work->reduced, free, 1, scalars, count, work->projection, count);
    for (place i = 0; i < rows * count; i++)
        half[i] -= count > 1 ? work->projection[i] : dot(free, work->reduced + i * free, scalars);
    substitute(point, 1, count, half);
    for (place i = 0; i < rows; i++)
        for (place c = 0; c < count; c++)
            weights[point->order[i] * count + c] = half[i * count + c];
}
