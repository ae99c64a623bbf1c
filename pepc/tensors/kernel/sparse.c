/* Rows as linear maps of the Gram matrices. in_basis.py explains the parts. */

#include "common.h"

typedef double pack PACKED(SHORT_BYTES);
#define TILE (place)(2 * sizeof(pack) / sizeof(double))

struct sparse {
    place count, rows, columns;
    const place *row, *column;
    const double *value;
};

/* A sparse matrix, or its transpose, times a vector. */
void scatter(const struct sparse *matrix, int transposed, const double *vector, double *out)
{
    const place *to = transposed ? matrix->column : matrix->row, *from = transposed ? matrix->row : matrix->column;
    memset(out, 0, (transposed ? matrix->columns : matrix->rows) * sizeof(double));
    for (place k = 0; k < matrix->count; k++)
        out[to[k]] += matrix->value[k] * vector[from[k]];
}

/* out = left right, where an entry of `left` is `down` after the one above it, and `across` after the one beside it. */
static void multiply(place rows, place inner, place columns, const double *left, place down, place across,
                     const double *right, double *restrict out)
{
    if (rows < 4 || columns < TILE) {
        memset(out, 0, rows * columns * sizeof(double));
        for (place i = 0; i < rows; i++)
            for (place k = 0; k < inner; k++)
                for (place j = 0; j < columns; j++)
                    out[i * columns + j] += left[i * down + k * across] * right[k * columns + j];
        return;
    }
    /* The last tiles overlap those before them. */
    for (place tile_row = 0; tile_row < rows; tile_row += 4)
        for (place tile_column = 0; tile_column < columns; tile_column += TILE) {
            const place i = tile_row < rows - 4 ? tile_row : rows - 4;
            const place j = tile_column < columns - TILE ? tile_column : columns - TILE;
            pack sums[4][2] = {0};
            for (place k = 0; k < inner; k++)
                EACH(r, 4) EACH(h, 2)
                    sums[r][h] += left[(i + r) * down + k * across] * ((const pack *)(right + k * columns + j))[h];
            EACH(r, 4) EACH(h, 2) ((pack *)(out + (i + r) * columns + j))[h] = sums[r][h];
        }
}

struct in_basis {
    place blocks, size, few_count, met_count;
    const double *few, *met, *met_transposed;
    const struct sparse *atoms, *of_atoms;
    double *products, *by_atom, *tall;
};

void rows_at(const struct in_basis *in, const double *gram, double *out)
{
    const place n = in->size, few = in->few_count, met = in->met_count;
    for (place b = 0; b < in->blocks; b++) {
        multiply(few, n, n, in->few + b * few * n, n, 1, gram + b * n * n, in->tall);
        multiply(few, n, met, in->tall, n, 1, in->met_transposed + b * n * met, in->products + b * few * met);
    }
    scatter(in->atoms, 0, in->products, in->by_atom);
    scatter(in->of_atoms, 0, in->by_atom, out);
}

void matrices_of(const struct in_basis *in, const double *weights, double *out)
{
    const place n = in->size, few = in->few_count, met = in->met_count;
    scatter(in->of_atoms, 1, weights, in->by_atom);
    scatter(in->atoms, 1, in->by_atom, in->products);
    for (place b = 0; b < in->blocks; b++, out += n * n) {
        multiply(few, met, n, in->products + b * few * met, met, 1, in->met + b * met * n, in->tall);
        multiply(n, few, n, in->few + b * few * n, 1, n, in->tall, out);
        for (place i = 0; i < n; i++)
            for (place j = 0; j < i; j++)
                out[i * n + j] = out[j * n + i] = (out[i * n + j] + out[j * n + i]) / 2;
    }
}
