/* The rows of a family in one or two samples, from tables of inner products. pricing.py explains the parts. */

#include "common.h"

/* A term is a weight times `numbers[first + vectors * left + right]`, where the last two come from the lookup. */
struct term {
    place first, left_slot, left_offset, right_slot, right_offset;
};

struct recipe {
    place rows, columns, count, vectors;
    const place *lookup;
    const struct term *terms;
    const double *weights;
};

void price_grid(const struct recipe *in, const double *numbers, double constant, double *restrict out)
{
    for (place i = 0; i < in->rows; i++, out += in->columns) {
        for (place j = 0; j < in->columns; j++)
            out[j] = constant;
        for (place k = 0; k < in->count; k++) {
            const struct term term = in->terms[k];
            const place *left = in->lookup + term.left_offset + (term.left_slot == 0 ? i : 0);
            const place *right = in->lookup + term.right_offset + (term.right_slot == 0 ? i : 0);
            const place left_moves = term.left_slot == 1, right_moves = term.right_slot == 1;
            const double weight = in->weights[k], *table = numbers + term.first;
            for (place j = 0; j < in->columns; j++)
                out[j] += weight * table[in->vectors * left[left_moves * j] + right[right_moves * j]];
        }
    }
}
