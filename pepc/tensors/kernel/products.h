/* Products of small dense matrices, in the type `real`. */

#define pack NAMED(pack)
#define LANES (place)(sizeof(pack) / sizeof(real))
typedef real pack PACKED(SHORT_BYTES);

/* So many vectors of columns, four rows at a time. The last row stands in for those past the end. */
INLINED void NAMED(tiles)(place packs, place rows, place inner, const real *left, place down, place across,
                          const real *right, place right_down, real *out, place out_down)
{
    for (place i = 0; i < rows; i += 4) {
        place row[4];
        pack sums[4][3] = {0};
        EACH(r, 4) row[r] = i + r < rows ? i + r : rows - 1;
        for (place k = 0; k < inner; k++)
            EACH(r, 4) EACH(h, packs)
                sums[r][h] += left[row[r] * down + k * across] * ((const pack *)(right + k * right_down))[h];
        EACH(r, 4) EACH(h, packs) ((pack *)(out + row[r] * out_down))[h] = sums[r][h];
    }
}

void NAMED(multiply)(place rows, place inner, place columns, const real *left, place down, place across,
                     const real *right, place right_down, real *out, place out_down)
{
    if (columns < LANES) {
        for (place i = 0; i < rows; i++)
            for (place j = 0; j < columns; j++) {
                real sum = 0;
                for (place k = 0; k < inner; k++)
                    sum += left[i * down + k * across] * right[k * right_down + j];
                out[i * out_down + j] = sum;
            }
        return;
    }
    for (place j = 0, packs; j < columns; j += packs * LANES) {
        const place needed = (columns - j + LANES - 1) / LANES;
        packs = needed == 4 ? 2 : needed < 3 ? needed : 3;
        packs -= packs * LANES > columns;
        /* The last tiles overlap those before them. */
        j = j + packs * LANES > columns ? columns - packs * LANES : j;
        if (packs == 3)
            NAMED(tiles)(3, rows, inner, left, down, across, right + j, right_down, out + j, out_down);
        else if (packs == 2)
            NAMED(tiles)(2, rows, inner, left, down, across, right + j, right_down, out + j, out_down);
        else
            NAMED(tiles)(1, rows, inner, left, down, across, right + j, right_down, out + j, out_down);
    }
}

#undef pack
#undef LANES
#undef real
#undef NAMED
