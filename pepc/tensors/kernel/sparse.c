/* Rows as linear maps of the Gram matrices. in_basis.py explains the parts. */

#include "shared.h"

typedef double pack PACKED(SHORT_BYTES);
#define LANES (place)(sizeof(pack) / sizeof(double))

/* A sparse matrix, or its transpose, times a vector. */
void scatter(const struct sparse *matrix, int transposed, const double *vector, double *out)
{
    const place *to = transposed ? matrix->column : matrix->row, *from = transposed ? matrix->row : matrix->column;
    memset(out, 0, (transposed ? matrix->columns : matrix->rows) * sizeof(double));
    for (place k = 0; k < matrix->count; k++)
        out[to[k]] += matrix->value[k] * vector[from[k]];
}

static void take_some(const struct in_basis *in, const double *table, place count, const place *vectors, double *out)
{
    const place n = in->size, width = rounded_up(n, 4);
    for (place b = 0; b < in->blocks; b++)
        for (place k = 0; k < count; k++, out += width) {
            memset(out + width - 4, 0, 4 * sizeof(double));
            memcpy(out, table + (b * in->vectors + vectors[k]) * n, n * sizeof(double));
        }
}

/* The maps are then those of the basis in which the vectors have these coordinates. */
void take_vectors(const struct in_basis *in, const double *table)
{
    take_some(in, table, in->few_count, in->few_vectors, in->few);
    take_some(in, table, in->met_count, in->met_vectors, in->met);
    memset(in->tall, 0, in->few_count * rounded_up(in->size, 4) * sizeof(double));
}

/* Only the products that are `used` are computed. Their places are in rising order. */
void rows_at(const struct in_basis *in, const double *gram, double *out)
{
    const place n = in->size, width = rounded_up(n, 4), few = in->few_count, met = in->met_count;
    for (place b = 0, k = 0; b < in->blocks; b++) {
        multiply_double(few, n, n, in->few + b * few * width, width, 1, gram + b * n * n, n, in->tall, width);
        for (place i = 0, first = b * few * met; i < few; i++, first += met)
            for (; k < in->used_count && in->used[k] < first + met; k++) {
                const pack *left = (const pack *)(in->tall + i * width);
                const pack *right = (const pack *)(in->met + (b * met + in->used[k] - first) * width);
                pack sums = {0};
                for (place j = 0; j < width / LANES; j++)
                    sums += left[j] * right[j];
                in->products[in->used[k]] =
                    LANES == 2 ? sums[0] + sums[1] : (sums[0] + sums[LANES - 2]) + (sums[1] + sums[LANES - 1]);
            }
    }
    scatter(in->atoms, 0, in->products, in->by_atom);
    scatter(in->of_atoms, 0, in->by_atom, out);
}

/* So many vectors of a sum of rows of `met`, with the `products` from `start` to `stop` of the used ones as weights. */
INLINED void combine(place packs, const struct in_basis *in, place start, place stop, place first, const double *met,
                     place width, double *out)
{
    pack sums[4] = {0};
    for (place k = start; k < stop; k++)
        EACH(h, packs) sums[h] += in->products[in->used[k]] * ((const pack *)(met + (in->used[k] - first) * width))[h];
    EACH(h, packs) ((pack *)out)[h] = sums[h];
}

void matrices_of(const struct in_basis *in, const double *weights, double *out)
{
    const place n = in->size, width = rounded_up(n, 4), few = in->few_count, met = in->met_count;
    scatter(in->of_atoms, 1, weights, in->by_atom);
    scatter(in->atoms, 1, in->by_atom, in->products);
    for (place b = 0, stop = 0; b < in->blocks; b++, out += n * n) {
        for (place i = 0, first = b * few * met; i < few; i++, first += met) {
            const place start = stop;
            while (stop < in->used_count && in->used[stop] < first + met)
                stop++;
            place j = 0;
            for (; j + 4 * LANES <= width; j += 4 * LANES)
                combine(4, in, start, stop, first, in->met + b * met * width + j, width, in->tall + i * width + j);
            for (; j < width; j += LANES)
                combine(1, in, start, stop, first, in->met + b * met * width + j, width, in->tall + i * width + j);
        }
        multiply_double(n, few, n, in->few + b * few * width, 1, width, in->tall, width, out, n);
        for (place i = 0; i < n; i++)
            for (place j = 0; j < i; j++)
                out[i * n + j] = out[j * n + i] = (out[i * n + j] + out[j * n + i]) / 2;
    }
}
