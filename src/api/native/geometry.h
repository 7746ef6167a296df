/* The parts of an area as a GeoJSON geometry (RFC 7946). A circle is a Point with a radius. */
#pragma once

#include "base/buf.h"
#include "core/areas/areas.h"

struct json_t;

/* Sets area->parts. `radius` serves each Point that has none of its own. Core judges the shapes. */
enum status geometry_read(struct area *area, const struct json_t *geometry, struct measure radius,
                          struct validation *validation);

/* Writes the member "geometry" and, for a single circle, "radius". */
void geometry_write(struct buf *out, const struct area *area);
