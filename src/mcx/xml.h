/*
 * Reading XML into a light tree in an arena. libxml2 parses, through SAX2 on a context that is kept
 * from one document to the next. A DTD is refused, so there are no entities and nothing is fetched.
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

/* For one thread. The limits must outlive it. */
struct xml_parser *xml_parser_new(const struct limits *limits) NEVER_NULL;
void xml_parser_free(struct xml_parser *parser);

/* How many bytes of names it remembers from earlier documents, which is bounded. */
size_t xml_parser_footprint(const struct xml_parser *parser);

/*
 * The tree lives in the arena alone, so any number may be held at once. The encoding is told by a
 * byte-order mark, else `charset` (may be NULL), else the XML declaration, as RFC 7303 orders them.
 * INVALID comes with the line and the cause.
 */
enum status xml_parse(const struct xml_element **root, struct xml_parser *parser, struct span bytes,
                      const char *charset, struct arena *arena, struct fault *fault);

/* The trimmed value of an attribute, whatever its prefix and letter case. Empty if it is absent. */
struct span xml_attribute(const struct xml_element *element, const char *name);
