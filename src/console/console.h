/* Serves the dispatcher's console: the files of web/src, Leaflet, and the operator's settings. */
#pragma once

#include "api/api.h"

struct issuer;

struct console_settings {
    const char *leaflet;    /* the directory of leaflet.js and leaflet.css */
    const char *base_layer; /* a GeoJSON file, or NULL */
    const char *tiles;      /* a URL that console_tiles_complaint accepts, or NULL */
    const char *attribution;
    time_ms stale_after;
};

/* NULL, or why this cannot be the URL of map tiles. */
const char *console_tiles_complaint(const char *url);

/* The issuer must outlive it, and may be NULL for a console that is never mounted. */
struct console *console_new(const struct issuer *issuer) NEVER_NULL;
void console_free(struct console *console);

/* Reads the files that the settings name, and keeps nothing of them. A failure changes nothing. */
enum status console_configure(struct console *console, const struct console_settings *settings,
                              struct fault *fault);

/* Without Leaflet all else is still served, and the page says what is missing. */
bool console_has_leaflet(const struct console *console);

/* Mount it with a configured console as its context. */
extern const struct api_table console_api;
