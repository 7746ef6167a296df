/* An XML body that we are composing: a tree in an arena, which libxml2 writes out at the end. */
#pragma once

#include "base/buf.h"
#include "mcx/service.h"
#include "mcx/xml.h"

struct xml_node_attribute {
    const char *name, *value;
    struct xml_node_attribute *next;
};

/* An element. It keeps the texts that it is given, and does not copy them. */
struct xml_node {
    struct arena *arena;
    const char *name, *text;
    struct xml_node_attribute *attributes;
    struct xml_node *first, *last, *next;
    struct xml_node *extension; /* its anyExt, which is written after the other children */
    bool sensitive;             /* XML protection (TS 24.379 6.6) covers its children */
};

/* The root of one of the service's bodies. */
struct xml_node *xml_node_new(struct arena *arena, const struct mcx_service *service,
                              enum mcx_body kind);

/* These return the new child. */
struct xml_node *xml_node_add(struct xml_node *parent, const char *name);
struct xml_node *xml_node_add_text(struct xml_node *parent, const char *name, const char *text);
struct xml_node *xml_node_add_number(struct xml_node *parent, const char *name, int64_t number);

/* One that is sensitive and has type="Normal". */
struct xml_node *xml_node_add_sensitive(struct xml_node *parent, const char *name);

/* One in our own namespace, within the parent's anyExt. */
struct xml_node *xml_node_add_ours(struct xml_node *parent, const char *name);

/* The first child of this name, or NULL. */
struct xml_node *xml_node_find(const struct xml_node *parent, const char *name);

/* The element's anyExt, which is added on first use. */
struct xml_node *xml_node_extension(struct xml_node *element);

/* Adds or replaces an attribute, unless `value` is NULL. */
void xml_node_set(struct xml_node *element, const char *name, const char *value);

/* Appends the element. A character that XML cannot carry becomes U+FFFD. */
void xml_node_write(struct buf *out, const struct xml_node *element);
