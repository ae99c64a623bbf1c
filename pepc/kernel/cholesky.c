/* Cholesky's factorization for small matrices, where LAPACK loses a third of its time to copies and corners. */

#include "common.h"

#define real double
#define NAMED(name) name##_double
#include "panels.h"

#define real float
#define NAMED(name) name##_single
#include "panels.h"
