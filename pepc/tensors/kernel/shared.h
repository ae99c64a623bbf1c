/* What the loops of one file offer to those of the others. */

#include "common.h"

/* products.c: out = left right. An entry of `left` is `down` after the one above it, and `across` after the one beside
 * it. */
void multiply_double(place rows, place inner, place columns, const double *left, place down, place across,
                     const double *right, place right_down, double *out, place out_down);
void multiply_single(place rows, place inner, place columns, const float *left, place down, place across,
                     const float *right, place right_down, float *out, place out_down);

/* spectra.c */
double least_eigenvalue(place count, place size, const double *matrices, const double *scales, double ceiling,
                        double *work);
int eigenvectors(place count, place size, const double *matrices, double tolerance, double *values, double *vectors,
                 double *work);
int upper_factors(place count, place size, const double *matrices, double *factors, double *work);

/* cholesky.c */
int cholesky_double(place size, const double *matrix, double *factor);
int cholesky_single(place size, const float *matrix, float *factor);
void substitute_double(place size, const double *factor, int transposed, place columns, double *right, double *work);
void substitute_single(place size, const float *factor, int transposed, place columns, double *right, float *work);

/* sparse.c */
struct sparse {
    place count, rows, columns;
    const place *row, *column;
    const double *value;
};

struct in_basis {
    place blocks, vectors, size, few_count, met_count, used_count;
    const place *few_vectors, *met_vectors, *used;
    const struct sparse *atoms, *of_atoms;
    /* The rows of the first three are padded to a multiple of four numbers. */
    double *few, *met, *tall, *products, *by_atom;
};

void scatter(const struct sparse *matrix, int transposed, const double *vector, double *out);
void take_vectors(const struct in_basis *in, const double *table);
void rows_at(const struct in_basis *in, const double *gram, double *out);
void matrices_of(const struct in_basis *in, const double *weights, double *out);

/* schur.c: rows as sums of atoms, and atoms as inner products of two factors. ordering.py explains the order. */
struct layout {
    place rows, atoms, factors, groups;
    const place *row_start, *entry_atom;
    const double *entry_weight;
    const place *left, *right, *first_use, *first_use_of_factor, *group_of;
    const place *group_start, *first_block, *end_block, *square;
};

void schur_strip_double(const struct layout *in, place start, place stop, const place *own, const double *products,
                        place metrics, place blocks, place owned, place known, void *work, place *group_stop,
                        double *matrix, int in_panels);
void schur_strip_single(const struct layout *in, place start, place stop, const place *own, const float *products,
                        place metrics, place blocks, place owned, place known, void *work, place *group_stop,
                        float *matrix, int in_panels);

/* assembly.c */
#define SLOTS 4

struct terms {
    place rows, base, references, kinds, cells;
    const place *source, *at;
    const double *t;
    const place *start, *shape, *slots;
    const double *weight;
    const place *lookup, *kind, *symmetric, *slot, *offset;
    place *entry_row, *entry_atom;
    double *entry_weight;
    place *atom_shape, *atom_vector, *keys, *table, *kind_start;
};

struct atoms {
    place count, references;
    const place *block, *vector;
    const double *coefficient;
};

struct rectangle {
    const struct atoms *atoms;
    place blocks, vectors;
    place *atom, *product;
    double *value;
    place *few, *met, *work, *sizes;
};

struct ordering {
    const struct atoms *atoms;
    place rows, cells;
    const place *order, *row_start, *atom;
    const double *weight;
    const place *group_of;
    place *group_next, *new_row, *new_atom;
    double *new_weight;
    place *first_use, *sides, *first_use_of_factor, *origin;
    double *origin_sign;
    place *renumbered, *keys, *table;
};

place find_atoms(const struct terms *in);
void multiply_out(const struct rectangle *in);
place order_atoms(const struct ordering *in);
