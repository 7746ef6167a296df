#include "http/router.h"

#include <string.h>

void http_router_add(struct http_router *router, const char *method, const char *prefix,
                     const char *path, const void *target)
{
    const char *pattern = arena_printf(&router->arena, "%s%s", prefix, path);
    router->routes =
        arena_extend(&router->arena, router->routes, router->count, sizeof *router->routes);
    router->routes[router->count++] = (struct http_route){method, pattern, target};
}

void http_router_free(struct http_router *router)
{
    arena_free(&router->arena);
    *router = (struct http_router){0};
}

static bool fits(const char *pattern, struct strings segments, struct strings *captures,
                 struct arena *arena)
{
    struct span rest = span_of(pattern + 1);
    STRINGS_FOR_EACH (segment, segments) {
        struct span wanted = span_cut(&rest, '/');
        if (!wanted.length || !*segment)
            return false;
        if (wanted.data[0] == '{')
            strings_add(captures, arena, segment);
        else if (strncmp(segment, wanted.data, wanted.length) != 0 || segment[wanted.length])
            return false;
    }
    return !rest.length;
}

static const char *allow_also(const char *allow, const char *method, struct arena *arena)
{
    const char *added = text_equals(method, "GET") ? "GET, HEAD" : method;
    if (!allow)
        return added;
    return strstr(allow, added) ? allow : arena_printf(arena, "%s, %s", allow, added);
}

struct http_match http_router_match(const struct http_router *router, const char *method,
                                    struct strings segments, struct arena *arena)
{
    struct http_match match = {0};
    const char *wanted = text_equals(method, "HEAD") ? "GET" : method;
    for (size_t i = 0; i < router->count; i++) {
        const struct http_route *route = &router->routes[i];
        struct strings captures = {0};
        if (!fits(route->pattern, segments, &captures, arena))
            continue;
        if (!text_equals(route->method, wanted)) {
            match.allow = allow_also(match.allow, route->method, arena);
        } else if (!match.route || captures.count < match.captures.count) {
            match.route = route;
            match.captures = captures;
        }
    }
    return match;
}
