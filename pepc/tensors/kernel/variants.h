/* Includes TEMPLATE for doubles and for singles. */

#define real double
#define NAMED(name) name##_double
#include TEMPLATE

#define real float
#define NAMED(name) name##_single
#include TEMPLATE
