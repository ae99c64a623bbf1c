/* The Newton system of a small conic program, by Householder's reflections. Its twin is in conic/dense_solver.py. */

#include "cones.h"

/* Minimize c'x with A x = b. A point is x, s, the dual residual, y, the primal residual, and four measures.
 * A direction is the scaled steps of x and s, the step of y, and how far each side can go.
 */
struct program {
    const struct cone *cone;
    place count;
    const double *A, *b, *c, *unit;
    double *mirrors, *diagonal; /* Row i holds column i of the triangle before its place i, and a reflection from there. */
    double *scaled_residual, *work;
};

enum { TOGETHER = 4 };

INLINED void add(place length, double factor, const double *restrict vector, double *restrict total)
{
    for (place k = 0; k < length; k++)
        total[k] += factor * vector[k];
}

static double largest(place length, const double *vector)
{
    double most = 0;
    for (place k = 0; k < length; k++)
        most = fabs(vector[k]) > most ? fabs(vector[k]) : most;
    return most;
}

/* Each mirror has the squared length 2. */
INLINED void reflect(const struct program *program, place i, double *vector)
{
    const place length = program->cone->length;
    const double *mirror = program->mirrors + i * length + i;
    add(length - i, -dot(length - i, mirror, vector + i), mirror, vector + i);
}

/* The same for TOGETHER rows at once, which keeps the processor's adders busy. */
INLINED void reflect_rows(const struct program *program, place i, double *rows)
{
    const place length = program->cone->length, packed_until = length - (length - i) % WIDTH;
    const double *mirror = program->mirrors + i * length;
    pack sums[TOGETHER] = {0};
    double shares[TOGETHER];
    for (place k = i; k < packed_until; k += WIDTH)
        EACH(r, TOGETHER) sums[r] += *(const pack *)(mirror + k) * *(const pack *)(rows + r * length + k);
    EACH(r, TOGETHER) {
        shares[r] = dot(length - packed_until, mirror + packed_until, rows + r * length + packed_until);
        EACH(lane, WIDTH) shares[r] += sums[r][lane];
    }
    for (place k = i; k < packed_until; k += WIDTH) {
        const pack along = *(const pack *)(mirror + k);
        EACH(r, TOGETHER) *(pack *)(rows + r * length + k) -= shares[r] * along;
    }
    for (place k = packed_until; k < length; k++)
        EACH(r, TOGETHER) rows[r * length + k] -= shares[r] * mirror[k];
}

/* Gives 0 if the point is not inside the cone, or the scaled rows are dependent. */
int linearize_conic(const struct program *program, const double *point)
{
    const place length = program->cone->length, count = program->count;
    if (count > length || !scale_cone(program->cone, point, point + length))
        return 0;
    congruent(program->cone, 1, point + 2 * length, 0, program->scaled_residual);
    congruent(program->cone, count, program->A, 0, program->mirrors);
    for (place i = 0; i < count; i++) {
        double *mirror = program->mirrors + i * length + i;
        const double norm = copysign(sqrt(dot(length - i, mirror, mirror)), mirror[0]);
        const double factor = 1 / sqrt(norm * (norm + mirror[0]));
        if (!isfinite(factor))
            return 0;
        program->diagonal[i] = -norm, mirror[0] += norm;
        for (place k = 0; k < length - i; k++)
            mirror[k] *= factor;
        place later = i + 1;
        for (; later + TOGETHER <= count; later += TOGETHER)
            reflect_rows(program, i, program->mirrors + later * length);
        for (; later < count; later++)
            reflect(program, i, program->mirrors + later * length);
    }
    return 1;
}

/* The predictor; or, given that, the corrector for mu. */
void conic_direction(const struct program *program, const double *point, const double *predictor, double mu,
                     double ceiling, double *out)
{
    const struct cone *cone = program->cone;
    const place length = cone->length, count = program->count;
    const double *residual = point + 3 * length + count;
    double *dx = out, *total = dx + length, *dy = total + length, *turned = program->work;
    if (predictor)
        jordan_product(cone, predictor, predictor + length, total);
    for (place k = 0; k < length; k++) {
        total[k] = (predictor ? (mu * program->unit[k] - total[k]) / cone->divisors[k] : 0) - cone->middle[k];
        turned[k] = dx[k] = total[k] - program->scaled_residual[k];
    }
    for (place i = 0; i < count; i++) {
        reflect(program, i, turned);
        dy[i] = (residual[i] - dot(i, program->mirrors + i * length, dy)) / program->diagonal[i];
    }
    for (place k = 0; k < length; k++)
        turned[k] = k < count ? (dy[k] -= turned[k]) : 0;
    for (place i = count - 1; i >= 0; i--) {
        reflect(program, i, turned);
        dy[i] /= program->diagonal[i];
        add(i, -dy[i], program->mirrors + i * length, dy);
    }
    add(length, 1, turned, dx);
    add(length, -1, dx, total);
    dy[count] = least_in_cone(cone, dx, ceiling), dy[count + 1] = least_in_cone(cone, total, ceiling);
}

double conic_gap_after(const struct program *program, const double *direction, double primal, double dual)
{
    const struct cone *cone = program->cone;
    double gap = 0;
    for (place k = 0; k < cone->length; k++)
        gap += (cone->middle[k] + primal * direction[k]) * (cone->middle[k] + dual * direction[cone->length + k]);
    return gap;
}

/* The point after a step of these lengths, with its residuals and measures. */
void conic_step(const struct program *program, const double *point, const double *direction, double primal, double dual,
                double *out)
{
    const place length = program->cone->length, count = program->count;
    const double *dy = direction + 2 * length;
    double *x = out, *s = x + length, *dual_residual = s + length, *y = dual_residual + length;
    double *primal_residual = y + count, *measures = primal_residual + count, *step = program->work;
    memcpy(out, point, (3 * length + count) * sizeof(double));
    congruent(program->cone, 1, direction, 1, step);
    add(length, primal, step, x);
    add(count, dual, dy, y);
    memcpy(step, dual_residual, length * sizeof(double));
    for (place i = 0; i < count; i++)
        add(length, -dy[i], program->A + i * length, step);
    add(length, dual, step, s);
    for (place k = 0; k < length; k++)
        dual_residual[k] = program->c[k] - s[k];
    for (place i = 0; i < count; i++) {
        add(length, -y[i], program->A + i * length, dual_residual);
        primal_residual[i] = program->b[i] - dot(length, program->A + i * length, x);
    }
    measures[0] = dot(length, program->c, x), measures[1] = dot(count, program->b, y);
    measures[2] = fmax(largest(count, primal_residual) / (1 + largest(length, x)),
                       largest(length, dual_residual) / largest(length, program->c));
    measures[3] = dot(length, x, s);
}
