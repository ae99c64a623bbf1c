/* Rows become atoms, and both get an order. atoms.py and ordering.py explain the parts. */

#include "shared.h"

#include <stdint.h>

static uint64_t mixed(uint64_t word)
{
    word = (word + 1) * 0x9e3779b97f4a7c15u;
    word = (word ^ word >> 32) * 0xd6e8feb86659fd93u;
    return word ^ word >> 32;
}

/* The number of a key, or `count` if it is new. `table` has more cells than keys, and -1 in empty ones. */
static place numbered(place key, place count, place *keys, place cells, place *table)
{
    place cell = mixed(key) & (cells - 1);
    while (table[cell] >= 0 && keys[table[cell]] != key)
        cell = (cell + 1) & (cells - 1);
    if (table[cell] < 0)
        keys[table[cell] = count] = key;
    return table[cell];
}

/* Gives the number of atoms. Samples are below `base`. */
place find_atoms(const struct terms *in)
{
    place count = 0, entries = 0;
    const place base = in->base, cube = base * base * base, both = 2 * in->references;
    memset(in->table, -1, in->cells * sizeof(place));
    memset(in->kind_start, 0, (in->kinds + 1) * sizeof(place));
    for (place row = 0; row < in->rows; row++)
        for (place term = in->start[in->source[row]]; term < in->start[in->source[row] + 1]; term++, entries++) {
            const place shape = in->shape[term], *at = in->at + row * SLOTS, *slots = in->slots + term * SLOTS;
            const place turned = in->symmetric[shape] && at[slots[0]] > at[slots[1]];
            const place key = shape * cube + (at[slots[turned]] * base + at[slots[!turned]]) * base + at[slots[2]];
            const double t = in->t[row], *weight = in->weight + 3 * term;
            in->entry_row[entries] = row;
            in->entry_weight[entries] = weight[0] + t * (weight[1] + t * weight[2]);
            if ((in->entry_atom[entries] = numbered(key, count, in->keys, in->cells, in->table)) == count)
                count++, in->kind_start[in->kind[shape] + 1]++;
        }
    for (place kind = 0; kind < in->kinds; kind++)
        in->kind_start[kind + 1] += in->kind_start[kind];
    for (place found = 0; found < count; found++) {
        const place key = in->keys[found], shape = key / cube, atom = in->kind_start[in->kind[shape]]++;
        const place at[SLOTS] = {key / base / base % base, key / base % base, key % base, 0};
        in->keys[found] = atom, in->atom_shape[atom] = shape;
        for (place r = 0, own = shape * both; r < both; r++, own++)
            in->atom_vector[atom * both + r] = in->lookup[in->offset[own] + at[in->slot[own]]];
    }
    for (place entry = 0; entry < entries; entry++)
        in->entry_atom[entry] = in->keys[in->entry_atom[entry]];
    return count;
}

/* `work` has three zeros for each vector. `sizes` gets the numbers of entries, of `few` and of `met`. */
void multiply_out(const struct rectangle *in)
{
    const struct atoms atoms = *in->atoms;
    const place each = atoms.references;
    place *uses = in->work, *row = uses + in->vectors, *column = row + in->vectors, entries = 0, few = 0, met = 0;
    /* Count the uses of each vector, then number the vectors, then write the entries. */
    for (int pass = 0; pass < 3; pass++)
        for (place atom = 0, first = 0; atom < atoms.count; atom++, first += 2 * each)
            for (place r = first; r < first + each; r++)
                for (place s = first + each; s < first + 2 * each && atoms.coefficient[r]; s++) {
                    const place u = atoms.vector[r], v = atoms.vector[s], block = atoms.block[atom];
                    const place busier = uses[u] >= uses[v] ? u : v, other = u + v - busier;
                    if (!atoms.coefficient[s])
                        continue;
                    if (pass == 0)
                        uses[u]++, uses[v]++;
                    if (pass == 1 && !row[busier])
                        in->few[few++] = busier, row[busier] = few;
                    if (pass == 1 && !column[other])
                        in->met[met++] = other, column[other] = met;
                    for (place b = block < 0 ? 0 : block; pass == 2 && b < (block < 0 ? in->blocks : block + 1); b++) {
                        in->atom[entries] = atom;
                        in->product[entries] = (b * few + row[busier] - 1) * met + column[other] - 1;
                        in->value[entries++] = atoms.coefficient[r] * atoms.coefficient[s];
                    }
                }
    in->sizes[0] = entries, in->sizes[1] = few, in->sizes[2] = met;
}

/* Gives the number of factors. The `origin` of one is twice an atom, plus a side. */
place order_atoms(const struct ordering *in)
{
    const struct atoms atoms = *in->atoms;
    place factors = 0, entries = 0;
    memset(in->table, -1, in->cells * sizeof(place));
    memset(in->renumbered, 0, atoms.count * sizeof(place));
    for (place row = 0; row < in->rows; row++)
        for (place entry = in->row_start[in->order[row]]; entry < in->row_start[in->order[row] + 1]; entry++) {
            const place atom = in->atom[entry];
            place *signed_number = in->renumbered + atom; /* It counts from 1. */
            if (!*signed_number) {
                const place number = in->group_next[in->group_of[atom]]++;
                in->first_use[number] = row, *signed_number = number + 1;
                for (place side = 0; side < 2; side++) {
                    /* Two combinations of the table are told apart by their values on random numbers. */
                    double mark = 0;
                    for (place r = (2 * atom + side) * atoms.references, k = 0; k < atoms.references; k++, r++)
                        mark += atoms.coefficient[r] * (double)(mixed(atoms.vector[r]) >> 12);
                    const double size = fabs(mark);
                    place key;
                    memcpy(&key, &size, sizeof key);
                    const place factor = numbered(key, factors, in->keys, in->cells, in->table);
                    in->sides[side * atoms.count + number] = factor;
                    *signed_number *= mark < 0 ? -1 : 1;
                    if (factor == factors) {
                        in->first_use_of_factor[factors] = row, in->origin[factors] = 2 * atom + side;
                        in->origin_sign[factors++] = mark < 0 ? -1 : 1;
                    }
                }
            }
            const place sign = *signed_number < 0 ? -1 : 1;
            in->new_row[entries] = row, in->new_atom[entries] = sign * *signed_number - 1;
            in->new_weight[entries++] = sign * in->weight[entry];
        }
    return factors;
}

struct scalar_terms {
    place rows, count;
    const place *source, *at;
    const double *t;
    const place *start, *offset, *slots;
    const double *weight;
    const place *lookup;
    const double *scale;
};

/* Adds the coefficients of the scalars in each row to a dense matrix. */
void add_scalars(const struct scalar_terms *in, double *out)
{
    for (place row = 0; row < in->rows; row++, out += in->count)
        for (place term = in->start[in->source[row]]; term < in->start[in->source[row] + 1]; term++) {
            const place column = in->lookup[in->offset[term] + in->at[row * SLOTS + in->slots[term * SLOTS]]];
            const double t = in->t[row], *weight = in->weight + 3 * term;
            out[column] += (weight[0] + t * (weight[1] + t * weight[2])) * in->scale[column];
        }
}
