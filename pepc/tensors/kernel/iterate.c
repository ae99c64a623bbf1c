/* The rows of an iterate as linear maps, and its residuals. */

#include "iterate.h"

static place larger(place a, place b) { return a > b ? a : b; }

static place cells_for(place keys)
{
    place cells = 2;
    while (cells < 2 * keys + 1)
        cells *= 2;
    return cells;
}

/* Bounds on the sizes of the maps. */
struct counts {
    place terms, products, scalars, samples;
};

static struct counts counted(const struct iterate *point)
{
    const struct problem *in = point->problem;
    struct counts counts = {0, 0, 0, 1};
    for (place row = 0; row < point->rows; row++) {
        for (place term = in->start[point->source[row]]; term < in->start[point->source[row] + 1]; term++) {
            const double *coefficient = in->coefficient + 2 * in->shape[term] * in->references;
            place left = 0, right = 0;
            for (place r = 0; r < in->references; r++)
                left += coefficient[r] != 0, right += coefficient[in->references + r] != 0;
            counts.terms++, counts.products += left * right * in->blocks_of_space;
        }
        for (place slot = 0; slot < SLOTS; slot++)
            counts.samples = larger(counts.samples, point->at[row * SLOTS + slot] + 1);
    }
    for (place k = 0; k < point->rows * point->free; k++)
        counts.scalars += point->columns[k] != 0;
    return counts;
}

/* Where each row begins among entries that are sorted by row. */
static void find_starts(place rows, place count, const place *row, place *start)
{
    for (place own = 0, k = 0; own <= rows; own++) {
        while (k < count && row[k] < own)
            k++;
        start[own] = k;
    }
}

static size_t map_scalars(const struct iterate *point, struct counts counts, size_t next, struct workspace *work)
{
    place *row = TAKE(place, counts.scalars), *position = TAKE(place, counts.scalars),
          *column = TAKE(place, counts.scalars + 1);
    double *value = TAKE(double, counts.scalars);
    if (!work)
        return next;
    place count = 0, of_objective = 0;
    for (place i = 0; i < point->rows; i++) {
        const double *entries = point->columns + point->order[i] * point->free;
        const place first = count;
        for (place j = 0, free = point->free; j < free; j++)
            column[count] = j, count += entries[j] != 0;
        for (place k = first; k < count; k++)
            row[k] = point->order[i], position[k] = i, value[k] = entries[column[k]];
        of_objective = i ? of_objective : count;
    }
    work->scalars = (struct sparse){count, point->rows, point->free, row, column, value};
    work->columns = (struct sparse){count - of_objective,    point->rows,           point->free,
                                    position + of_objective, column + of_objective, value + of_objective};
    return next;
}

/* Each kind of atom is a group, even if there is none of it. */
static size_t map_atoms(const struct iterate *point, struct counts counts, size_t next, struct workspace *work)
{
    const struct problem *in = point->problem;
    const place most = counts.terms, both = 2 * in->references, kinds = 2 * in->blocks + 2, cells = cells_for(most);
    place *row = TAKE(place, most), *atom = TAKE(place, most), *shape = TAKE(place, most), *keys = TAKE(place, most);
    place *block = TAKE(place, most), *group_of = TAKE(place, most), *vector = TAKE(place, most * both);
    place *table = TAKE(place, cells), *group_start = TAKE(place, kinds + 2);
    place *first_block = TAKE(place, kinds), *end_block = TAKE(place, kinds), *square = TAKE(place, kinds);
    double *weight = TAKE(double, most), *coefficient = TAKE(double, most *both);
    if (!work)
        return next;
    const place count =
        find_atoms(&(struct terms){point->rows,    counts.samples, in->references, kinds,     cells,      point->source,
                                   point->at,      point->t,       in->start,      in->shape, in->slots,  in->weight,
                                   in->lookup,     in->kind,       in->symmetric,  in->slot,  in->offset, row,
                                   atom,           weight,         shape,          vector,    keys,       table,
                                   group_start + 1});
    group_start[0] = 0;
    for (place k = 0; k < count; k++) {
        group_of[k] = in->kind[shape[k]], block[k] = group_of[k] / 2 - 1;
        memcpy(coefficient + k * both, in->coefficient + shape[k] * both, both * sizeof(double));
    }
    for (place g = 0; g < kinds; g++)
        first_block[g] = g < 2 ? 0 : g / 2 - 1, end_block[g] = g < 2 ? in->blocks_of_space : g / 2, square[g] = g % 2;
    work->atoms = (struct atoms){count, in->references, block, vector, coefficient};
    work->of_atoms = (struct sparse){most, point->rows, count, row, atom, weight};
    work->layout = (struct layout){.rows = point->rows,
                                   .atoms = count,
                                   .groups = kinds,
                                   .group_of = group_of,
                                   .group_start = group_start,
                                   .first_block = first_block,
                                   .end_block = end_block,
                                   .square = square};
    return next;
}

static size_t map_products(const struct iterate *point, struct counts counts, size_t next, struct workspace *work)
{
    const struct problem *in = point->problem;
    place *atom = TAKE(place, counts.products), *product = TAKE(place, counts.products);
    place *few = TAKE(place, in->vectors), *met = TAKE(place, in->vectors), *uses = TAKE(place, 3 * in->vectors),
          sizes[3];
    place *used = TAKE(place, counts.products + 1), used_count = 0;
    double *value = TAKE(double, counts.products);
    char *is_used = TAKE(char, in->blocks * in->vectors * in->vectors);
    if (!work)
        return next;
    memset(uses, 0, 3 * in->vectors * sizeof(place));
    multiply_out(&(struct rectangle){&work->atoms, in->blocks_of_space, in->vectors, atom, product, value, few, met,
                                     uses, sizes});
    const place products = in->blocks * sizes[1] * sizes[2];
    memset(is_used, 0, products);
    for (place k = 0; k < sizes[0]; k++)
        is_used[product[k]] = 1;
    for (place k = 0; k < products; k++)
        used[used_count] = k, used_count += is_used[k];
    work->of_products = (struct sparse){sizes[0], work->atoms.count, products, atom, product, value};
    work->in_basis = (struct in_basis){in->blocks,
                                       in->vectors,
                                       in->size,
                                       sizes[1],
                                       sizes[2],
                                       used_count,
                                       few,
                                       met,
                                       used,
                                       .atoms = &work->of_products,
                                       .of_atoms = &work->of_atoms};
    return next;
}

static size_t map_factors(const struct iterate *point, struct counts counts, size_t next, struct workspace *work)
{
    const place most = counts.terms, rows = point->rows, cells = cells_for(2 * most);
    place *old_start = TAKE(place, rows + 1), *row_start = TAKE(place, rows + 1);
    place *row = TAKE(place, most), *atom = TAKE(place, most), *first_use = TAKE(place, most),
          *renumbered = TAKE(place, most);
    place *sides = TAKE(place, 2 * most), *first_use_of_factor = TAKE(place, 2 * most), *origin = TAKE(place, 2 * most);
    place *keys = TAKE(place, 2 * most), *table = TAKE(place, cells),
          *group_next = TAKE(place, 2 * point->problem->blocks + 2);
    double *weight = TAKE(double, most), *sign = TAKE(double, 2 * most);
    if (!work)
        return next;
    struct layout *layout = &work->layout;
    find_starts(rows, most, work->of_atoms.row, old_start);
    memcpy(group_next, layout->group_start, layout->groups * sizeof(place));
    layout->factors = order_atoms(&(struct ordering){&work->atoms,
                                                     rows,
                                                     cells,
                                                     point->order,
                                                     old_start,
                                                     work->of_atoms.column,
                                                     work->of_atoms.value,
                                                     layout->group_of,
                                                     group_next,
                                                     row,
                                                     atom,
                                                     weight,
                                                     first_use,
                                                     sides,
                                                     first_use_of_factor,
                                                     origin,
                                                     sign,
                                                     renumbered,
                                                     keys,
                                                     table});
    find_starts(rows, most, row, row_start);
    layout->row_start = row_start, layout->entry_atom = atom, layout->entry_weight = weight;
    layout->left = sides, layout->right = sides + layout->atoms;
    layout->first_use = first_use, layout->first_use_of_factor = first_use_of_factor;
    work->origin = origin, work->origin_sign = sign;
    return next;
}

static size_t map_all(struct iterate *point, struct counts counts, size_t next, int is_real)
{
    struct workspace *own = TAKE(struct workspace, 1), *work = point->workspace = is_real ? own : NULL;
    next = map_scalars(point, counts, next, work);
    next = map_atoms(point, counts, next, work);
    next = map_products(point, counts, next, work);
    return map_factors(point, counts, next, work);
}

/* Gives the bytes that the maps need, and builds them if `memory` has so many. */
place map_rows(struct iterate *point, void *memory, place bytes)
{
    const struct counts counts = counted(point);
    const place needed = map_all(point, counts, 0, 0) + ALIGNMENT;
    if (needed <= bytes)
        map_all(point, counts, (size_t)memory, 1);
    return needed;
}

static void write_factors(const struct iterate *point)
{
    const struct workspace *work = point->workspace;
    const place n = point->problem->size, each = work->atoms.references;
    double *out = work->factors;
    for (place b = 0; b < point->problem->blocks; b++)
        for (place f = 0; f < work->layout.factors; f++, out += n) {
            memset(out, 0, n * sizeof(double));
            for (place r = work->origin[f] * each; r < (work->origin[f] + 1) * each; r++)
                if (work->atoms.coefficient[r] != 0)
                    add(n, out, work->origin_sign[f] * work->atoms.coefficient[r],
                        point->problem->table + (b * point->problem->vectors + work->atoms.vector[r]) * n, out);
            place zeros = 0;
            while (zeros < n && out[zeros] == 0)
                zeros++;
            work->is_nonzero[b * work->layout.factors + f] = zeros < n;
        }
}

static size_t arrays_at(const struct iterate *point, size_t next)
{
    struct workspace *work = point->workspace;
    struct in_basis *maps = &work->in_basis;
    const place blocks = maps->blocks, n = maps->size, width = rounded_up(n, 4), entries = gram_entries(point);
    const place rows = point->rows, free = point->free, line = 2 * VECTOR_BYTES / sizeof(float);
    const place padded = rounded_up(rows, line), padded_free = rounded_up(free, line);
    maps->few = TAKE(double, blocks * maps->few_count * width),
    maps->met = TAKE(double, blocks * maps->met_count * width);
    maps->tall = TAKE(double, maps->few_count *width), maps->by_atom = TAKE(double, work->atoms.count);
    maps->products = TAKE(double, work->of_products.columns);
    work->ratio = TAKE(double, rows), work->inverse_slacks = TAKE(double, rows),
    work->inverse_weights = TAKE(double, rows);
    work->inverse_roots = TAKE(double, blocks *n), work->by_axis = TAKE(double, blocks *n);
    work->inverse_sums = TAKE(double, entries), work->objective = TAKE(double, entries),
    work->dual_residual = TAKE(double, entries);
    for (place k = 0; k < 4; k++)
        work->matrices[k] = TAKE(double, entries);
    for (place k = 0; k < 3; k++)
        work->by_row[k] = TAKE(double, rows);
    for (place k = 0; k < 2; k++)
        work->by_scalar[k] = TAKE(double, free);
    for (place k = 0; k < DIRECTIONS; k++) {
        struct direction *own = work->directions + k;
        own->gram = taken(&next, 0), next += entries * sizeof(double);
        own->dual = (double *)next, next += entries * sizeof(double);
        own->slacks = (double *)next, next += rows * sizeof(double);
        own->weights = (double *)next, next += rows * sizeof(double);
        own->scalars = (double *)next, next += free * sizeof(double);
    }
    work->factors = TAKE(double, blocks * work->layout.factors * n);
    work->is_nonzero = TAKE(char, blocks * work->layout.factors);
    work->reduced = TAKE(double, rows *free), work->small = TAKE(double, padded_free *(padded_free + line) / 2);
    work->half = TAKE(double, rows *MOST_RIGHT_SIDES), work->projection = TAKE(double, rows *MOST_RIGHT_SIDES);
    work->unknowns = TAKE(double, free *MOST_RIGHT_SIDES),
    work->panel = TAKE(float, larger(padded, padded_free) * line);
    work->triangle = TAKE(double, padded *(padded + line) / 2);
    work->scratch = TAKE(char, larger(scratch_of_system(point), (n + 8) * (4 * n + 32) * sizeof(double)));
    return next;
}

/* After `map_rows`, and likewise for all arrays of an iteration. */
place place_arrays(const struct iterate *point, void *memory, place bytes)
{
    const place needed = arrays_at(point, 0) + ALIGNMENT;
    if (needed <= bytes)
        arrays_at(point, (size_t)memory), write_factors(point);
    return needed;
}

static void measure_rows(const struct iterate *point)
{
    const struct workspace *work = point->workspace;
    const place rows = point->rows;
    struct summary *summary = point->summary;
    rows_at(&work->in_basis, point->diagonal, point->values);
    scatter(&work->scalars, 0, point->scalars, work->by_row[0]);
    add(rows, point->values, 1, work->by_row[0], point->values);
    summary->primal_value = point->values[0];
    summary->dual_value = dot(rows - 1, point->constants + 1, point->weights + 1);
    add(rows, point->values, point->weights[0], point->constants, point->values);
    add(rows, point->values, -1, point->slacks, point->primal_residual);
    point->primal_residual[0] = summary->primal_value - summary->dual_value - point->slacks[0];
    point->violations[0] = 0;
    for (place row = 1; row < rows; row++)
        point->violations[row] = point->is_signed[row] && point->values[row] > 0 ? 0 : fabs(point->values[row]);
}

void measure_point(const struct iterate *point)
{
    const struct problem *in = point->problem;
    const struct workspace *work = point->workspace;
    const place n = in->size, vectors = in->vectors, axes = in->blocks * n;
    for (place b = 0; b < in->blocks; b++) {
        const place first = b * vectors * n;
        multiply_double(vectors, n, n, in->table + first, n, 1, point->basis + b * n * n, n, point->table + first, n);
        for (place j = 0; j < n; j++)
            work->by_axis[j] = sqrt(point->diagonal[(b * n + j) * n + j] = point->spectrum[b * n + j]);
        for (place k = first; k < first + vectors * n; k += n)
            for (place j = 0; j < n; j++)
                point->coordinates[k + j] = point->table[k + j] * work->by_axis[j];
    }
    take_vectors(&work->in_basis, point->table);
    measure_rows(point);
    matrices_of(&work->in_basis, point->weights, point->dual_residual);
    scatter(&work->scalars, 1, point->weights, point->scalar_residual);
    double of_dual = 0, effect = 0;
    for (place axis = 0; axis < axes; axis++)
        of_dual += (point->dual_residual[axis * n + axis % n] += point->spectrum[axis]) * point->spectrum[axis];
    for (place row = 0; row < point->rows; row++)
        effect += fabs(point->weights[row]) * point->violations[row];
    for (place j = 0; j < point->free; j++)
        effect += fabs(point->scalar_residual[j] * point->scalars[j]);
    point->summary->effect_of_residuals = effect + fabs(of_dual);
    point->summary->mu =
        (dot(axes, point->spectrum, point->spectrum) + dot(point->rows, point->slacks, point->weights)) / point->degree;
}
