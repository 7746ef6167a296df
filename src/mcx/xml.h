/*
 * Reads XML into a small tree in an arena. xml_plain.h takes the usual documents, and libxml2's
 * SAX2 parser all others. Depth is limited, and a DTD is refused, so nothing is expanded or
 * fetched.
 */
#pragma once

#include "base/limits.h"
#include "base/status.h"
#include "base/text.h"

struct xml_attribute {
    struct span name, value;
};

/* All texts are UTF-8 with a NUL after them. */
struct xml_element {
    struct span name;      /* without its prefix */
    const char *namespace; /* NULL for none */
    struct span text;      /* as written; empty if the element has children */
    const struct xml_attribute *attributes;
    size_t attribute_count;
    const struct xml_element *children, *next;
    unsigned line;
};

/* Declares `child` as each child element in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): a declarator cannot be parenthesised */
#define XML_FOR_EACH(child, parent) \
    for (const struct xml_element *child = (parent)->children; child; child = child->next)
/* NOLINTEND(bugprone-macro-parentheses) */

struct xml_parser;

/* A parser serves one thread. The limits must outlive it. */
struct xml_parser *xml_parser_new(const struct limits *limits) NEVER_NULL;
void xml_parser_free(struct xml_parser *parser);

/* The bytes of names that libxml2 keeps from earlier documents: at most 64 KiB. */
size_t xml_parser_footprint(const struct xml_parser *parser);

/*
 * The tree depends only on the arena, so it outlasts later calls. The encoding is taken from a
 * byte-order mark, else `charset` (may be NULL), else the XML declaration, as RFC 7303 orders them.
 * With STATUS_INVALID, `fault` names the cause.
 */
enum status xml_parse(const struct xml_element **root, struct xml_parser *parser, struct span bytes,
                      const char *charset, struct arena *arena, struct fault *fault);

/* The trimmed value of an attribute, whatever its prefix and letter case. Empty if it is absent. */
struct span xml_attribute(const struct xml_element *element, const char *name);
