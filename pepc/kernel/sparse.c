#include "common.h"

/* A sparse matrix times a vector, added to `out`. */
void scatter(place count, const place *to, const place *from, const double *value, const double *vector, double *out)
{
    for (place k = 0; k < count; k++)
        out[to[k]] += value[k] * vector[from[k]];
}
