/* A cone of half-lines and small semidefinite blocks, with its scaling at one point. */

#include "common.h"

typedef double pack PACKED(SHORT_BYTES);
enum { WIDTH = SHORT_BYTES / sizeof(double) };

/* A block of a vector is its upper triangle by rows, with sqrt(2) on the entries off the diagonal. */
struct cone {
    place lines, blocks, length;
    const place *sizes;
    double *ratios, *middle, *divisors;
    double *factors, *roots; /* For each block a padded matrix, and a number for each of its rows. */
    double *work;
};

int scale_cone(const struct cone *cone, const double *x, const double *s);
void congruent(const struct cone *cone, place count, const double *vectors, int back, double *out);
void jordan_product(const struct cone *cone, const double *x, const double *s, double *out);
double least_in_cone(const struct cone *cone, const double *direction, double ceiling);

INLINED double dot(place length, const double *first, const double *second)
{
    pack sums = {0};
    double total = 0;
    place k = 0;
    for (; k + WIDTH <= length; k += WIDTH)
        sums += *(const pack *)(first + k) * *(const pack *)(second + k);
    for (; k < length; k++)
        total += first[k] * second[k];
    EACH(lane, WIDTH) total += sums[lane];
    return total;
}
