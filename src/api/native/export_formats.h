/* Locations as GeoJSON (RFC 7946), CSV (RFC 4180), GPX 1.1 and KML 2.2. */
#pragma once

#include "core/units/locations.h"

/* EXPORT_NONE is the ordinary list. */
enum export_format { EXPORT_NONE, EXPORT_GEOJSON, EXPORT_CSV, EXPORT_GPX, EXPORT_KML };

/* NULL-terminated. Each is also the ending of a file's name. */
extern const char *const export_format_names[];

const char *export_media_type(enum export_format format);

/* Set the first two members and zero the rest. The caller may empty `out` at any time. */
struct export_writer {
    enum export_format format;
    bool is_history;
    struct buf out;
    size_t rows;      /* written so far */
    struct buf track; /* names the unit whose GPX track is open */
};

void export_write_head(struct export_writer *writer);

/* Writes something for every page that has an item. */
void export_write_page(struct export_writer *writer, const struct location_page *page,
                       struct arena *scratch);

/* Only the ordinary list shows `next`, which is a cursor or NULL. */
void export_write_foot(struct export_writer *writer, const char *next);
void export_writer_free(struct export_writer *writer);
