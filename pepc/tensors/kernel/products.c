#include "shared.h"

#define TEMPLATE "products.h"
#include "variants.h"
