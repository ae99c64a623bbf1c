/* The scaling of Nesterov and Todd, which backends/conic/scaling.py explains. */

#include "cones.h"

enum { ROWS = 4, MOST_SWEEPS = 40 };

double least_eigenvalue(place, place, const double *, const double *, double, double *);

static place padded(place size)
{
    return (size + ROWS - 1) / ROWS * ROWS;
}

INLINED void unpack(place size, place stride, const double *vector, double *matrix)
{
    for (place i = 0; i < size; i++) {
        matrix[i * stride + i] = *vector++;
        for (place j = i + 1; j < size; j++)
            matrix[i * stride + j] = matrix[j * stride + i] = *vector++ * sqrt(0.5);
    }
}

INLINED void pack_up(place size, place stride, const double *matrix, double *vector)
{
    for (place i = 0; i < size; i++) {
        *vector++ = matrix[i * stride + i];
        for (place j = i + 1; j < size; j++)
            *vector++ = matrix[i * stride + j] * sqrt(2.0);
    }
}

/* out = left' right, for matrices that are padded with zeros. With `upper`, it may lack entries below the diagonal. */
INLINED void multiply(place size, const double *left, const double *right, double *out, int upper)
{
    const place stride = padded(size);
    for (place i = 0; i < stride; i += ROWS)
        for (place j = upper ? i : 0; j < stride; j += WIDTH) {
            pack sums[ROWS] = {0};
            for (place k = 0; k < size; k++) {
                const pack row = *(const pack *)(right + k * stride + j);
                EACH(r, ROWS) sums[r] += left[k * stride + i + r] * row;
            }
            EACH(r, ROWS) *(pack *)(out + (i + r) * stride + j) = sums[r];
        }
}

static void transpose(place stride, const double *matrix, double *out)
{
    for (place i = 0; i < stride; i++)
        for (place j = 0; j < stride; j++)
            out[j * stride + i] = matrix[i * stride + j];
}

/* In place, the lower factor of Cholesky. Gives 0 if the matrix is not positive definite. */
static int factorize(place size, place stride, double *matrix)
{
    for (place i = 0; i < size; i++)
        for (place j = 0; j < size; j++) {
            double rest = matrix[i * stride + j];
            for (place k = 0; k < j && j <= i; k++)
                rest -= matrix[i * stride + k] * matrix[j * stride + k];
            if (i == j && !(rest > 0 && isfinite(rest)))
                return 0;
            matrix[i * stride + j] = j > i ? 0 : j == i ? sqrt(rest) : rest / matrix[j * stride + j];
        }
    return 1;
}

INLINED void rotate(place stride, double *first, double *second, double cosine, double sine)
{
    for (place k = 0; k < stride; k += WIDTH) {
        const pack a = *(pack *)(first + k), b = *(pack *)(second + k);
        *(pack *)(first + k) = cosine * a - sine * b;
        *(pack *)(second + k) = sine * a + cosine * b;
    }
}

/* Hestenes' one-sided Jacobi method: rotates pairs of rows until all are orthogonal, and those of `along` with them. */
static void orthogonalize(place size, place stride, double *rows, double *along)
{
    for (int sweep = 0, has_turned = 1; has_turned && sweep < MOST_SWEEPS; sweep++) {
        has_turned = 0;
        for (place i = 0; i < size; i++)
            for (place j = i + 1; j < size; j++) {
                double *first = rows + i * stride, *second = rows + j * stride;
                const double a = dot(stride, first, first), b = dot(stride, second, second);
                const double c = dot(stride, first, second);
                if (!(c * c > 1e-29 * a * b))
                    continue;
                const double half = (b - a) / 2;
                const double tangent = c / (half + copysign(sqrt(half * half + c * c), half));
                const double cosine = 1 / sqrt(1 + tangent * tangent);
                rotate(stride, first, second, cosine, cosine * tangent);
                rotate(stride, along + i * stride, along + j * stride, cosine, cosine * tangent);
                has_turned = 1;
            }
    }
}

/* Fills in the cone's scaling at the point (x, s). Gives 0 unless both lie inside. */
int scale_cone(const struct cone *cone, const double *x, const double *s)
{
    place at = cone->lines;
    for (place i = 0; i < at; i++) {
        if (!(x[i] > 0 && s[i] > 0))
            return 0;
        cone->ratios[i] = sqrt(x[i] / s[i]);
        cone->middle[i] = cone->divisors[i] = sqrt(x[i] * s[i]);
    }
    double *factor = cone->factors, *roots = cone->roots;
    for (place block = 0; block < cone->blocks; block++) {
        const place size = cone->sizes[block], stride = padded(size), area = stride * stride;
        double *left = cone->work, *right = left + area, *rows = right + area, *values = rows + area;
        memset(left, 0, 2 * area * sizeof(double));
        unpack(size, stride, x + at, left);
        unpack(size, stride, s + at, right);
        if (!factorize(size, stride, left) || !factorize(size, stride, right))
            return 0;
        multiply(size, left, right, rows, 0);
        transpose(stride, left, right);
        orthogonalize(size, stride, rows, right);
        for (place i = 0; i < size; i++) {
            values[i] = sqrt(dot(stride, rows + i * stride, rows + i * stride));
            roots[i] = 1 / sqrt(values[i]);
            for (place j = 0; j < size; j++)
                right[i * stride + j] *= roots[i];
        }
        transpose(stride, right, factor);
        for (place i = 0; i < size; i++)
            for (place j = i; j < size; j++, at++) {
                cone->middle[at] = i == j ? values[i] : 0;
                cone->divisors[at] = (values[i] + values[j]) / 2;
            }
        factor += area, roots += size;
    }
    return 1;
}

/* Each vector with F' M F in place of each block M; or with F M F', if `back`. */
void congruent(const struct cone *cone, place count, const double *vectors, int back, double *out)
{
    place at = cone->lines;
    for (place row = 0; row < count; row++)
        for (place i = 0; i < at; i++)
            out[row * cone->length + i] = vectors[row * cone->length + i] * cone->ratios[i];
    const double *own = cone->factors;
    for (place block = 0; block < cone->blocks; block++) {
        const place size = cone->sizes[block], stride = padded(size), area = stride * stride;
        double *matrix = cone->work, *half = matrix + area, *whole = half + area, *turned = whole + area;
        memset(matrix, 0, area * sizeof(double));
        if (back)
            transpose(stride, own, turned);
        for (place row = 0; row < count; row++) {
            unpack(size, stride, vectors + row * cone->length + at, matrix);
            multiply(size, matrix, back ? turned : own, half, 0);
            multiply(size, back ? turned : own, half, whole, 1);
            pack_up(size, stride, whole, out + row * cone->length + at);
        }
        own += area, at += size * (size + 1) / 2;
    }
}

/* The symmetric part of the product of two vectors, block by block. */
void jordan_product(const struct cone *cone, const double *x, const double *s, double *out)
{
    place at = cone->lines;
    for (place i = 0; i < at; i++)
        out[i] = x[i] * s[i];
    for (place block = 0; block < cone->blocks; block++) {
        const place size = cone->sizes[block], stride = padded(size), area = stride * stride;
        double *left = cone->work, *right = left + area, *product = right + area;
        memset(left, 0, 2 * area * sizeof(double));
        unpack(size, stride, x + at, left);
        unpack(size, stride, s + at, right);
        multiply(size, left, right, product, 0);
        for (place i = 0; i < size; i++)
            for (place j = i; j < size; j++)
                out[at++] = (product[i * stride + j] + product[j * stride + i]) * (i == j ? 0.5 : sqrt(0.5));
    }
}

/* The least eigenvalue of a direction relative to the middle; or the negative `ceiling`, if that is less. */
double least_in_cone(const struct cone *cone, const double *direction, double ceiling)
{
    place at = cone->lines;
    for (place i = 0; i < at; i++)
        ceiling = fmin(ceiling, direction[i] / cone->middle[i]);
    const double *roots = cone->roots;
    for (place block = 0; block < cone->blocks && ceiling < 0; block++) {
        const place size = cone->sizes[block];
        unpack(size, size, direction + at, cone->work);
        ceiling = least_eigenvalue(1, size, cone->work, roots, ceiling, cone->work + size * size);
        roots += size, at += size * (size + 1) / 2;
    }
    return ceiling;
}
