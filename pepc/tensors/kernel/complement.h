/* The Schur complement in the type `real`, written straight into the panels in which it is factored. */

#define WIDTH (place)(2 * VECTOR_BYTES / sizeof(real))
#define ENTRY(row, column)                                                                                             \
    panels[((column) - (column) % WIDTH) * ((column) - (column) % WIDTH + WIDTH) / 2 + (row) * WIDTH + (column) % WIDTH]

static void NAMED(write_complement)(const struct iterate *point, struct strips in)
{
    const struct workspace *work = point->workspace;
    const struct layout *layout = &work->layout;
    const place blocks = point->problem->blocks, n = point->problem->size, factors = layout->factors;
    real *across = in.across, *own = in.own, *products = in.products;
    for (place b = 0; b < blocks; b++)
        for (place first = 0; first < factors; first += 16)
            for (place j = 0; j < n; j++)
                for (place f = first; f < first + 16 && f < factors; f++)
                    across[(b * n + j) * in.width + f] = in.turned[(b * factors + f) * n + j];
    for (place start = 0, known = 0; start < point->rows; start += STRIP_ROWS) {
        const place stop = start + STRIP_ROWS < point->rows ? start + STRIP_ROWS : point->rows;
        while (known < factors && layout->first_use_of_factor[known] < stop)
            known++;
        /* The products of all blocks follow each other in one table. */
        for (place b = 0, before = 0; b < blocks; b++) {
            place *places = in.places + b * factors;
            const place owned = factors_of_strip(work, b, start, stop, in.used, places);
            for (place k = 0; k < owned; k++) {
                places[in.used[k]] += before;
                for (place j = 0; j < n; j++)
                    own[k * n + j] = in.turned[(b * factors + in.used[k]) * n + j];
            }
            NAMED(multiply)(owned, n, known, own, n, 1, across + b * n * in.width, in.width, products + before * known,
                            known);
            before += owned;
        }
        NAMED(schur_strip)(layout, start, stop, in.places, products, 1, blocks, 0, known, in.lanes, in.group_stop,
                           work->triangle, 1);
    }
}

/* Adds `padding` times B B'. */
static void NAMED(pad)(const struct iterate *point, real *across)
{
    const struct workspace *work = point->workspace;
    const struct sparse *columns = &work->columns;
    real *panels = work->triangle;
    for (place start = 0, stop = 0; start < point->rows; start += WIDTH) {
        memset(across, 0, point->free * WIDTH * sizeof(real));
        for (; stop < columns->count && columns->row[stop] < start + WIDTH; stop++)
            across[columns->column[stop] * WIDTH + columns->row[stop] - start] = columns->value[stop];
        for (place k = 0; k < stop; k++) {
            real *row = &ENTRY(columns->row[k], start), weight = work->padding * columns->value[k];
            for (place j = 0; j < WIDTH; j++)
                row[j] += weight * across[columns->column[k] * WIDTH + j];
        }
    }
}

/* With the diagonal shifted by that share of itself. Gives 0 if the matrix is then not positive definite. */
static int NAMED(factor_complement)(const struct iterate *point, struct strips in, double shift)
{
    struct workspace *work = point->workspace;
    real *panels = work->triangle;
    NAMED(write_complement)(point, in);
    for (place i = 0; i < point->rows; i++)
        work->half[i] = ENTRY(i, i);
    if ((work->padding = padding_for(point, work->half)) != 0)
        NAMED(pad)(point, work->panel);
    for (place start = 0; start < point->rows; start += WIDTH)
        memset(&ENTRY(0, start), 0, WIDTH * sizeof(real));
    for (place i = 0; i < point->rows; i++) {
        const real entry = ENTRY(i, i) + work->ratio[point->order[i]];
        ENTRY(i, i) = (entry <= 0 ? 1 : entry) * (real)(1 + shift);
    }
    for (place i = point->rows; i % WIDTH; i++) {
        memset(&ENTRY(i, i - i % WIDTH), 0, WIDTH * sizeof(real));
        ENTRY(i, i) = 1;
    }
    return NAMED(cholesky)(point->rows, NULL, panels);
}

#undef WIDTH
#undef ENTRY
#undef real
#undef NAMED
