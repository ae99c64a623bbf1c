/* Cholesky's factorization for small matrices, where LAPACK loses a third of its time to copies and corners. */

#include "shared.h"

#define TEMPLATE "panels.h"
#include "variants.h"
