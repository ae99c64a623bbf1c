/* An upper triangular factor U in the type `real`.
 *
 * It is stored in panels of WIDTH columns, each by rows down to the diagonal, which holds reciprocals. The last panel
 * is filled up with the identity.
 */

#define pack NAMED(pack)
#define LANES (place)(sizeof(pack) / sizeof(real))
#define PACKS 2
#define WIDTH (PACKS * LANES)
#define ROWS 4
#define PANEL(first) (factor + (first) * ((first) + WIDTH) / 2)
typedef real pack PACKED(VECTOR_BYTES);

/* Takes the rows from `top` to `first` out of ROWS rows from there on. `columns` has their multiples. */
#define ELIMINATE(sums, panel, columns, top, first)                                                                    \
    pack sums[ROWS][PACKS];                                                                                            \
    EACH(r, ROWS) EACH(h, PACKS) sums[r][h] = panel[PACKS * (first + r) + h];                                          \
    for (place k = top; k < first; k++)                                                                                \
        EACH(r, ROWS) EACH(h, PACKS) sums[r][h] -= columns[k * WIDTH + r] * panel[PACKS * k + h];

/* Solves U' X = panel in place, with the first `count` rows. Those above `top` are zero. */
static void NAMED(forward_panel)(const real *factor, place top, place count, pack *panel)
{
    for (place first = top; first < count; first += ROWS) {
        const real *columns = PANEL(first - first % WIDTH) + first % WIDTH;
        ELIMINATE(sums, panel, columns, top, first)
        EACH(r, ROWS) EACH(h, PACKS) {
            const real *row = columns + (first + r) * WIDTH;
            panel[PACKS * (first + r) + h] = sums[r][h] *= row[r];
            EACH(later, ROWS) if (later > r) sums[later][h] -= row[later] * sums[r][h];
        }
    }
}

/* Solves U X = panel in place. */
static void NAMED(backward_panel)(const real *factor, place padded, pack *panel)
{
    for (place first = padded - ROWS; first >= 0; first -= ROWS) {
        const place own = first - first % WIDTH;
        pack sums[ROWS][PACKS];
        EACH(r, ROWS) EACH(h, PACKS) sums[r][h] = panel[PACKS * (first + r) + h];
        for (place start = own; start < padded; start += WIDTH) {
            const real *rows = PANEL(start) + first * WIDTH;
            for (place k = start == own ? first + ROWS : start; k < start + WIDTH; k++)
                EACH(r, ROWS) EACH(h, PACKS) sums[r][h] -= rows[r * WIDTH + k - start] * panel[PACKS * k + h];
        }
        const real *corner = PANEL(own) + first * WIDTH + first - own;
        EACH(r, ROWS) EACH(h, PACKS) {
            const place k = ROWS - 1 - r;
            panel[PACKS * (first + k) + h] = sums[k][h] *= corner[k * WIDTH + k];
            EACH(earlier, ROWS) if (earlier < k) sums[earlier][h] -= corner[earlier * WIDTH + k] * sums[k][h];
        }
    }
}

/* From the upper triangle of a matrix, or with none from the panels. Gives 0 unless it is positive definite. */
int NAMED(cholesky)(place size, const real *matrix, real *factor)
{
    for (place start = 0; start < size; start += WIDTH) {
        real *entries = PANEL(start);
        pack *panel = (pack *)entries;
        const place width = size - start < WIDTH ? size - start : WIDTH;
        if (matrix && width < WIDTH)
            memset(entries, 0, (start + WIDTH) * WIDTH * sizeof(real));
        for (place k = 0; matrix && k < start + WIDTH; k++)
            if (width == WIDTH)
                EACH(h, PACKS) panel[PACKS * k + h] = ((const pack *)(matrix + k * size + start))[h];
            else if (k < size)
                memcpy(entries + k * WIDTH, matrix + k * size + start, width * sizeof(real));
            else
                entries[k * WIDTH + k - start] = 1;
        NAMED(forward_panel)(factor, 0, start, panel);
        for (place first = start; first < start + WIDTH; first += ROWS) {
            const real *columns = entries + first - start;
            ELIMINATE(sums, panel, columns, 0, first)
            EACH(r, ROWS) EACH(h, PACKS) panel[PACKS * (first + r) + h] = sums[r][h];
            for (place k = first; k < first + ROWS; k++) {
                real *row = entries + k * WIDTH;
                const real pivot = row[k - start], inverse = 1 / sqrt(pivot);
                if (!(pivot > 0 && isfinite(pivot)))
                    return 0;
                EACH(h, PACKS) panel[PACKS * k + h] *= inverse;
                for (place later = k + 1; later < first + ROWS; later++)
                    EACH(h, PACKS) panel[PACKS * later + h] -= row[later - start] * panel[PACKS * k + h];
                memset(row, 0, (k - start) * sizeof(real));
                row[k - start] = inverse;
            }
        }
    }
    return 1;
}

static void NAMED(forward)(const real *factor, place padded, real *vector)
{
    for (place start = 0; start < padded; start += WIDTH) {
        const pack *panel = (const pack *)PANEL(start);
        pack sums[4][PACKS] = {0};
        for (place k = 0; k < start; k += 4)
            EACH(r, 4) EACH(h, PACKS) sums[r][h] += vector[k + r] * panel[PACKS * (k + r) + h];
        pack *rest = (pack *)(vector + start);
        EACH(h, PACKS) rest[h] -= (sums[0][h] + sums[1][h]) + (sums[2][h] + sums[3][h]);
        real solved[WIDTH];
        for (place k = start; k < start + WIDTH; k++) {
            const real entry = solved[k - start] = vector[k] * PANEL(start)[k * WIDTH + k - start];
            EACH(h, PACKS) rest[h] -= entry * panel[PACKS * k + h];
        }
        memcpy(rest, solved, sizeof solved);
    }
}

static void NAMED(backward)(const real *factor, place padded, real *vector)
{
    for (place first = padded - ROWS; first >= 0; first -= ROWS) {
        const place own = first - first % WIDTH;
        real right[ROWS];
        /* The lanes of these rows and of earlier ones must not count. */
        pack sums[ROWS] = {0}, known[PACKS] = {0};
        for (place k = first + ROWS; k < own + WIDTH; k++)
            ((real *)known)[k - own] = vector[k];
        for (place start = padded - WIDTH; start >= own; start -= WIDTH) {
            const pack *rows = (const pack *)PANEL(start) + PACKS * first;
            const pack *part = start == own ? known : (const pack *)(vector + start);
            EACH(h, PACKS) EACH(r, ROWS) sums[r] += rows[PACKS * r + h] * part[h];
        }
        EACH(r, ROWS) {
            right[r] = vector[first + r];
            for (place lane = 0; lane < LANES; lane++)
                right[r] -= sums[r][lane];
        }
        const real *corner = PANEL(own) + first * WIDTH + first - own;
        EACH(r, ROWS) {
            const place k = ROWS - 1 - r;
            vector[first + k] = right[k] *= corner[k * WIDTH + k];
            EACH(earlier, ROWS) if (earlier < k) right[earlier] -= corner[earlier * WIDTH + k] * right[k];
        }
    }
}

/* Solves with U', or with U if `transposed`, in place. `work` has room for one panel of full height. */
void NAMED(substitute)(place size, const real *factor, int transposed, place columns, double *right,
                       real *work)
{
    const place padded = (size + WIDTH - 1) / WIDTH * WIDTH, stride = columns == 1 ? 1 : WIDTH;
    for (place start = 0; start < columns; start += stride) {
        const place width = columns - start < stride ? columns - start : stride;
        memset(work, 0, padded * stride * sizeof(real));
        if (stride == 1) {
            for (place k = 0; k < size; k++)
                work[k] = right[k * columns + start];
            (transposed ? NAMED(backward) : NAMED(forward))(factor, padded, work);
            for (place k = 0; k < size; k++)
                right[k * columns + start] = work[k];
            continue;
        }
        for (place k = 0; k < size; k++)
            for (place j = 0; j < width; j++)
                work[k * WIDTH + j] = right[k * columns + start + j];
        place zeros = 0;
        while (zeros < size * WIDTH && work[zeros] == 0)
            zeros++;
        if (transposed)
            NAMED(backward_panel)(factor, padded, (pack *)work);
        else
            NAMED(forward_panel)(factor, zeros / WIDTH / ROWS * ROWS, padded, (pack *)work);
        for (place k = 0; k < size; k++)
            for (place j = 0; j < width; j++)
                right[k * columns + start + j] = work[k * WIDTH + j];
    }
}

#undef pack
#undef LANES
#undef PACKS
#undef WIDTH
#undef ROWS
#undef PANEL
#undef ELIMINATE
#undef real
#undef NAMED
