/* Columns of the Schur complement, in the type `real`. Neighbouring columns are the lanes of two vectors. */

#define pack NAMED(pack)
#define HALF (place)(sizeof(pack) / sizeof(real))
#define LANES (2 * HALF)
typedef real pack PACKED(VECTOR_BYTES);

INLINED void NAMED(interleave)(place count, const real *const *from, real *restrict to)
{
    for (place half = 0; half < 2; half++, from += HALF) {
        place k = 0;
        for (; HALF >= 4 && k + 4 <= count; k += 4) {
            typedef real four PACKED(4 * sizeof(real));
            for (place lane = 0; lane < HALF; lane += 4) {
                const four a = *(const four *)(from[lane] + k), b = *(const four *)(from[lane + 1] + k);
                const four c = *(const four *)(from[lane + 2] + k), d = *(const four *)(from[lane + 3] + k);
                const four e = (four){a[0], b[0], a[2], b[2]}, f = (four){a[1], b[1], a[3], b[3]};
                const four g = (four){c[0], d[0], c[2], d[2]}, h = (four){c[1], d[1], c[3], d[3]};
                real *out = to + k * LANES + half * HALF + lane;
                *(four *)out = (four){e[0], e[1], g[0], g[1]};
                *(four *)(out + LANES) = (four){f[0], f[1], h[0], h[1]};
                *(four *)(out + 2 * LANES) = (four){e[2], e[3], g[2], g[3]};
                *(four *)(out + 3 * LANES) = (four){f[2], f[3], h[2], h[3]};
            }
        }
        for (; k < count; k++)
            for (place lane = 0; lane < HALF; lane++)
                to[k * LANES + half * HALF + lane] = from[lane][k];
    }
}

/* Adds the inner products of one atom in each lane with all earlier atoms of the block. */
INLINED void NAMED(add)(const struct layout *in, const place *group_stop, place block, const real *weights,
                        const pack *u, const pack *v, pack *restrict with_atoms)
{
    const place *left = in->left, *right = in->right;
    const pack weight[2] = {*(const pack *)weights, *(const pack *)(weights + HALF)};
    const pack halved[2] = {weight[0] / 2, weight[1] / 2};
    for (place g = 0; g < in->groups; g++) {
        const place first = in->group_start[g], end = group_stop[g];
        if (block < in->first_block[g] || block >= in->end_block[g])
            continue;
        if (in->square[g] || u == v)
            for (place a = first; a < end; a++) {
                const place l = 2 * left[a], r = 2 * right[a];
                for (place h = 0; h < 2; h++)
                    with_atoms[2 * a + h] += weight[h] * (u[l + h] * v[r + h]);
            }
        else
            for (place a = first; a < end; a++) {
                const place l = 2 * left[a], r = 2 * right[a];
                for (place h = 0; h < 2; h++)
                    with_atoms[2 * a + h] += halved[h] * (u[l + h] * v[r + h] + u[r + h] * v[l + h]);
            }
    }
}

/* Columns `start` to `stop` of the upper triangle, in a square matrix or `in_panels` as panels.h has them.
 *
 * `products[metric][block][own[factor]]` holds the inner products of a factor of these columns with the first `known`
 * factors. `work` has room for two vectors for each atom and four for each factor, and `group_stop` for a place per
 * group. If `owned` is 0, `own` has a list for each block, of places in one table, or -1 for factors that add nothing.
 */
void NAMED(schur_strip)(const struct layout *in, place start, place stop, const place *own,
                        const real *products, place metrics, place blocks, place owned, place known,
                        void *work, place *group_stop, real *matrix, int in_panels)
{
    pack *with_atoms = work, *u = with_atoms + 2 * in->atoms, *v = u + 2 * in->factors;
    memcpy(group_stop, in->group_start, in->groups * sizeof(place));
    for (place factors = 0; start < stop; start += LANES) {
        const place lanes = stop - start < LANES ? stop - start : LANES;
        while (factors < known && in->first_use_of_factor[factors] < start + lanes)
            factors++;
        for (place g = 0; g < in->groups; g++) {
            while (group_stop[g] < in->group_start[g + 1] && in->first_use[group_stop[g]] < start + lanes)
                group_stop[g]++;
            memset(with_atoms + 2 * in->group_start[g], 0, (group_stop[g] - in->group_start[g]) * 2 * sizeof(pack));
        }
        /* Squares go together, since they need half of the work. */
        for (place pass = 0; pass < 2 * blocks * metrics; pass++) {
            const place square = pass % 2, metric = pass / 2 % metrics, block = pass / 2 / metrics;
            const real *first = products + (metric * blocks + block) * owned * known;
            const real *second = products + ((metrics - 1 - metric) * blocks + block) * owned * known;
            const place *places = own + (owned ? 0 : block * in->factors);
            place next[LANES];
            memcpy(next, in->row_start + start, lanes * sizeof(place));
            for (;;) {
                const real *lefts[LANES], *rights[LANES];
                real weights[LANES] = {0};
                place found = 0;
                for (place lane = 0; lane < LANES; lane++)
                    lefts[lane] = rights[lane] = products;
                for (place lane = 0; lane < lanes; lane++)
                    while (next[lane] < in->row_start[start + lane + 1]) {
                        const place entry = next[lane]++, atom = in->entry_atom[entry], g = in->group_of[atom];
                        const int is_due =
                            in->square[g] == square && in->first_block[g] <= block && block < in->end_block[g];
                        if (is_due && places[in->left[atom]] >= 0 && places[in->right[atom]] >= 0) {
                            lefts[lane] = first + places[in->left[atom]] * known;
                            rights[lane] = second + places[in->right[atom]] * known;
                            weights[lane] = (real)(in->entry_weight[entry] / metrics);
                            found++;
                            break;
                        }
                    }
                if (!found)
                    break;
                const int has_one_side = square && metrics == 1;
                NAMED(interleave)(factors, lefts, (real *)u);
                if (!has_one_side)
                    NAMED(interleave)(factors, rights, (real *)v);
                NAMED(add)(in, group_stop, block, weights, u, has_one_side ? u : v, with_atoms);
            }
        }
        for (place row = 0, entry = 0; row < start + lanes; row++) {
            pack low = {0}, high = {0};
            for (; entry < in->row_start[row + 1]; entry++) {
                low += (real)in->entry_weight[entry] * with_atoms[2 * in->entry_atom[entry]];
                high += (real)in->entry_weight[entry] * with_atoms[2 * in->entry_atom[entry] + 1];
            }
            real *out = matrix + (in_panels ? start * (start + LANES) / 2 + row * LANES : row * in->rows + start);
            if (lanes == LANES || in_panels)
                *(pack *)out = low, *(pack *)(out + HALF) = high;
            else
                memcpy(out, (pack[]){low, high}, lanes * sizeof(real));
        }
    }
}

#undef pack
#undef HALF
#undef LANES
#undef real
#undef NAMED
