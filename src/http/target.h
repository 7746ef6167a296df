/* The target of a request line (RFC 9112 3.2), split first and percent-decoded afterwards. */
#pragma once

#include "base/status.h"
#include "base/text.h"

struct http_parameter {
    const char *name, *value; /* the value is "" if there is none */
};

/* All of it is UTF-8. */
struct http_target {
    struct strings segments; /* "/users/a%2Fb" gives "users" and "a/b"; a last "/" gives none */
    const struct http_parameter *parameters; /* of the query, in order, with "+" read as a space */
    size_t parameter_count;
};

enum status http_target_parse(struct http_target *target, const char *text, struct arena *arena,
                              struct fault *fault);

/* Escapes all but the unreserved characters of RFC 3986, so that `text` is one path segment. */
const char *http_percent_encode(struct arena *arena, const char *text);
