/* Finds what serves a method and a path. A zeroed router is ready for use. */
#pragma once

#include "base/text.h"

struct http_route {
    const char *method;
    const char *pattern; /* "/users/{id}": a name in braces takes any one segment */
    const void *target;  /* the owner's */
};

struct http_router {
    struct http_route *routes; /* in the order that they were added */
    size_t count;
    struct arena arena;
};

/* The pattern is `prefix` followed by `path`. Not while a match is in use. */
void http_router_add(struct http_router *router, const char *method, const char *prefix,
                     const char *path, const void *target);
void http_router_free(struct http_router *router);

struct http_match {
    const struct http_route *route; /* or NULL */
    struct strings captures;        /* the segments that the braces took */
    const char *allow; /* without a route: the methods that the path has, or NULL if none */
};

/* GET also serves HEAD. Of several routes that fit, the one with the fewest braces wins. */
struct http_match http_router_match(const struct http_router *router, const char *method,
                                    struct strings segments, struct arena *arena);
