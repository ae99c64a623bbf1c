#include "shared.h"

#define TEMPLATE "strip.h"
#include "variants.h"
