#include "common.h"

/* Rows as sums of atoms, and atoms as inner products of two factors. ordering.py explains the order. */
struct layout {
    place rows, atoms, factors, groups;
    const place *row_start, *entry_atom;
    const double *entry_weight;
    const place *left, *right, *first_use, *first_use_of_factor, *group_of;
    const place *group_start, *first_block, *end_block, *square;
};

#define TEMPLATE "strip.h"
#include "variants.h"
