/* Cholesky's factorization for up to some hundred rows, where LAPACK spends half of its time on copies and corners. */

#include "common.h"

#define real double
#define NAMED(name) name##_double
#include "panels.h"

#define real float
#define NAMED(name) name##_single
#include "panels.h"
