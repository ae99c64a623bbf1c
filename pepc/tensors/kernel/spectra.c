/* Eigenvalues and factors of small symmetric matrices, where most of LAPACK's time is overhead.
 *
 * Rows are padded with zeros to whole vectors. `work` has room for (size + 8) * (2 * size + 8) numbers.
 */

#include "shared.h"

typedef double pack PACKED(SHORT_BYTES);
#define LANES (place)(sizeof(pack) / sizeof(double))
#define MOST_SWEEPS 60

struct reduced {
    place size, packs;
    pack *rows, *image, *vectors;
    double *diagonal, *beside, *scale;
};

INLINED place packs_for(place count) { return (count + LANES - 1) / LANES; }

INLINED double dot(place packs, const pack *u, const pack *v)
{
    pack sums = {0};
    for (place j = 0; j < packs; j++)
        sums += u[j] * v[j];
    return LANES == 2 ? sums[0] + sums[1] : (sums[0] + sums[1]) + (sums[LANES - 2] + sums[LANES - 1]);
}

INLINED struct reduced laid_out(place size, double *work)
{
    const place packs = packs_for(size);
    pack *rows = (pack *)(((size_t)work + 63) / 64 * 64);
    pack *vectors = rows + size * packs, *image = vectors + size * packs;
    double *numbers = (double *)(image + packs);
    memset(rows, 0, size * packs * sizeof(pack));
    return (struct reduced){size, packs, rows, image, vectors, numbers, numbers + size, numbers + 2 * size};
}

/* Householder's reduction. Each row becomes the normal of a mirror, and `beside[i]` joins i - 1 and i. */
INLINED void tridiagonalize(struct reduced in)
{
    pack *restrict image = in.image;
    for (place last = in.size - 1; last >= 0; last--) {
        const place packs = packs_for(last);
        pack *mirror = in.rows + last * in.packs;
        double *entry = (double *)mirror;
        in.diagonal[last] = entry[last];
        for (place j = last; j < packs * LANES; j++)
            entry[j] = 0;
        const double square = dot(packs, mirror, mirror);
        in.beside[last] = last ? entry[last - 1] : 0;
        in.scale[last] = 0;
        if (last < 2 || square < DBL_MIN / DBL_EPSILON)
            continue;
        const double length = copysign(sqrt(square), entry[last - 1]);
        const double scale = in.scale[last] = 1 / (square + length * entry[last - 1]);
        entry[last - 1] += length;
        in.beside[last] = -length;
        for (place j = 0; j < packs; j++) {
            const pack *column = in.rows + j;
            pack a = {0}, b = {0}, c = {0}, d = {0};
            place i = 0;
            for (; i + 4 <= last; i += 4, column += 4 * in.packs) {
                a += entry[i] * column[0], b += entry[i + 1] * column[in.packs];
                c += entry[i + 2] * column[2 * in.packs], d += entry[i + 3] * column[3 * in.packs];
            }
            for (; i < last; i++, column += in.packs)
                a += entry[i] * column[0];
            image[j] = scale * ((a + b) + (c + d));
        }
        const double along = dot(packs, image, mirror) * scale / 2;
        for (place j = 0; j < packs; j++)
            image[j] -= along * mirror[j];
        for (place j = 0; j < packs; j++) {
            const pack own_image = image[j], own_mirror = mirror[j];
            for (place i = 0; i < last; i++)
                in.rows[i * in.packs + j] -= entry[i] * own_image + ((double *)image)[i] * own_mirror;
        }
    }
}

/* Takes the rows above out of so many vectors of row `i`. */
INLINED void eliminate(struct reduced in, place i, place first, place count)
{
    pack *row = in.rows + i * in.packs + first, sums[4];
    EACH(h, count) sums[h] = row[h];
    for (const pack *above = in.rows; above + first < row; above += in.packs)
        EACH(h, count) sums[h] -= ((const double *)above)[i] * above[first + h];
    EACH(h, count) row[h] = sums[h];
}

/* Cholesky's factorization of the upper triangle, in place. Gives 0 unless the matrix is positive definite. */
static int factored(struct reduced in)
{
    for (place i = 0; i < in.size; i++) {
        pack *row = in.rows + i * in.packs;
        place j = i / LANES;
        for (; j + 4 <= in.packs; j += 4)
            eliminate(in, i, j, 4);
        if (in.packs - j == 3)
            eliminate(in, i, j, 3);
        else if (in.packs - j == 2)
            eliminate(in, i, j, 2);
        else if (in.packs - j == 1)
            eliminate(in, i, j, 1);
        const double pivot = ((double *)row)[i], inverse = 1 / sqrt(pivot);
        if (!(pivot > 0 && isfinite(pivot)))
            return 0;
        for (j = i / LANES; j < in.packs; j++)
            row[j] *= inverse;
    }
    return 1;
}

INLINED void write_scaled(struct reduced in, const double *matrix, const double *scales, double shift)
{
    for (place i = 0; i < in.size; i++) {
        double *restrict row = (double *)(in.rows + i * in.packs);
        memset(in.rows + (i + 1) * in.packs - 1, 0, sizeof(pack));
        for (place j = 0; j < in.size; j++)
            row[j] = matrix[i * in.size + j] * scales[i] * scales[j];
        row[i] -= shift;
    }
}

/* How many of the evenly spaced shifts, from the first on, lie below all eigenvalues. */
#define SHIFTS 8
INLINED int shifts_below(struct reduced in, double first, double spacing)
{
    double pivot[SHIFTS], least[SHIFTS], shift[SHIFTS];
    for (int s = 0; s < SHIFTS; s++)
        pivot[s] = least[s] = 1, shift[s] = first + s * spacing;
    for (place i = 0; i < in.size; i++) {
        const double diagonal = in.diagonal[i], square = in.beside[i] * in.beside[i];
#pragma GCC unroll 1
        for (int s = 0; s < SHIFTS; s++) {
            pivot[s] = diagonal - shift[s] - square / pivot[s];
            least[s] = pivot[s] > 0 ? least[s] : 0;
        }
    }
    int count = 0;
    while (count < SHIFTS && least[count] > 0)
        count++;
    return count;
}

/* The least eigenvalue of the matrices, with each row and column scaled; or the negative `ceiling`, if that is less.
 * It errs downward, by a millionth.
 */
double least_eigenvalue(place count, place size, const double *matrices, const double *scales,
                        double ceiling, double *work)
{
    for (place k = 0; k < count; k++, matrices += size * size, scales += size) {
        const struct reduced in = laid_out(size, work);
        /* A factorization rules out most of them. */
        write_scaled(in, matrices, scales, ceiling);
        if (factored(in))
            continue;
        write_scaled(in, matrices, scales, 0);
        tridiagonalize(in);
        double spacing = -ceiling;
        int below;
        for (; !(below = shifts_below(in, ceiling - (SHIFTS - 1) * spacing, spacing)); spacing *= SHIFTS) {
            if (!(spacing > 0 && isfinite(spacing)))
                return NAN;
            ceiling -= (SHIFTS - 1) * spacing;
        }
        ceiling -= (SHIFTS - below) * spacing;
        while (below < SHIFTS && spacing > -1e-6 * ceiling) {
            spacing /= SHIFTS + 1;
            ceiling += shifts_below(in, ceiling + spacing, spacing) * spacing;
        }
    }
    return ceiling;
}

/* The product of the mirrors, with the new basis vectors as rows. */
INLINED void multiply_mirrors(struct reduced in)
{
    memset(in.vectors, 0, in.size * in.packs * sizeof(pack));
    for (place last = 0; last < in.size; last++) {
        const place packs = packs_for(last);
        const pack *mirror = in.rows + last * in.packs;
        ((double *)(in.vectors + last * in.packs))[last] = 1;
        for (place i = 0; i < last; i++) {
            pack *row = in.vectors + i * in.packs;
            const double along = in.scale[last] * dot(packs, row, mirror);
            for (place j = 0; j < packs; j++)
                row[j] -= along * mirror[j];
        }
    }
}

/* One implicit QR step with Wilkinson's shift on the rows `low` to `high` (Golub and Van Loan, section 8.3). */
INLINED void sweep(struct reduced in, place low, place high)
{
    double *diagonal = in.diagonal, *beside = in.beside;
    const double half = (diagonal[high - 1] - diagonal[high]) / 2, square = beside[high] * beside[high];
    const double shift = diagonal[high] - square / (half + copysign(sqrt(half * half + square), half));
    double kept = diagonal[low] - shift, bulge = beside[low + 1];
    for (place i = low; i < high; i++) {
        const double squares = kept * kept + bulge * bulge;
        if (squares < DBL_MIN)
            return;
        const double length = sqrt(squares), inverse = length * (1 / squares), c = kept * inverse, s = bulge * inverse;
        const double turn = s * (diagonal[i + 1] - diagonal[i]) + 2 * c * beside[i + 1];
        if (i > low)
            beside[i] = length;
        diagonal[i] += s * turn, diagonal[i + 1] -= s * turn;
        kept = beside[i + 1] = c * turn - beside[i + 1];
        if (i + 1 < high)
            bulge = s * beside[i + 2], beside[i + 2] *= c;
        pack *upper = in.vectors + i * in.packs, *lower = upper + in.packs;
        for (place j = 0; j < in.packs; j++) {
            const pack u = upper[j], v = lower[j];
            upper[j] = c * u + s * v, lower[j] = c * v - s * u;
        }
    }
}

INLINED int is_joined(struct reduced in, place i, double tolerance)
{
    return fabs(in.beside[i]) > 1e-20 + tolerance * (fabs(in.diagonal[i - 1]) + fabs(in.diagonal[i]));
}

/* The eigenvalues of the symmetric parts, in no order, and their vectors as rows. An entry off the diagonal counts as
 * zero below `tolerance` times its neighbours on it. Gives 0 if an entry is not finite.
 */
int eigenvectors(place count, place size, const double *matrices, double tolerance, double *values,
                 double *vectors, double *work)
{
    for (place k = 0; k < count; k++, matrices += size * size, values += size, vectors += size * size) {
        const struct reduced in = laid_out(size, work);
        double unit = DBL_MIN;
        for (place i = 0; i < size; i++)
            for (place j = 0; j < size; j++)
                ((double *)(in.rows + i * in.packs))[j] = matrices[i * size + j] + matrices[j * size + i];
        /* At the size 1, no square leaves the range of floats. */
        double sizes[LANES] = {0};
        for (place j = 0; j < size * in.packs; j++)
            for (place lane = 0; lane < LANES; lane++)
                sizes[lane] += fabs(in.rows[j][lane]);
        for (place lane = 0; lane < LANES; lane++)
            unit += sizes[lane];
        if (!isfinite(unit))
            return 0;
        for (place j = 0; j < size * in.packs; j++)
            in.rows[j] *= 1 / unit;
        tridiagonalize(in);
        multiply_mirrors(in);
        for (place high = size - 1, sweeps = 0; high > 0;) {
            place low = high;
            while (low > 0 && is_joined(in, low, tolerance))
                low--;
            in.beside[low] = 0;
            if (low == high)
                high--, sweeps = 0;
            else if (sweeps++ < MOST_SWEEPS)
                sweep(in, low, high);
            else
                return 0;
        }
        for (place i = 0; i < size; i++) {
            values[i] = in.diagonal[i] * unit / 2;
            memcpy(vectors + i * size, in.vectors + i * in.packs, size * sizeof(double));
        }
    }
    return 1;
}

/* Cholesky's factors U, with U' U the matrix, from the upper triangles. Gives 0 if one is not positive definite. */
int upper_factors(place count, place size, const double *matrices, double *factors, double *work)
{
    for (place k = 0; k < count; k++, matrices += size * size, factors += size * size) {
        const struct reduced in = laid_out(size, work);
        for (place i = 0; i < size; i++)
            memcpy((double *)(in.rows + i * in.packs) + i, matrices + i * size + i, (size - i) * sizeof(double));
        if (!factored(in))
            return 0;
        for (place i = 0; i < size; i++) {
            memset(factors + i * size, 0, i * sizeof(double));
            memcpy(factors + i * size + i, (double *)(in.rows + i * in.packs) + i, (size - i) * sizeof(double));
        }
    }
    return 1;
}
