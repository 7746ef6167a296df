/* The ranges of a location's values, and its JSON form. */
#pragma once

#include "store/location.h"

extern const struct schema location_schema;
