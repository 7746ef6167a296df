/* An XML body that we are composing: a tree in an arena, which libxml2 writes out at the end. */
#pragma once

#include "base/buf.h"
#include "mcx/service.h"
#include "mcx/xml.h"

struct draft_attribute {
    const char *name, *value;
    struct draft_attribute *next;
};

/* An element. It keeps the texts that it is given, and does not copy them. */
struct draft {
    struct arena *arena;
    const char *name, *text;
    struct draft_attribute *attributes;
    struct draft *first, *last, *next;
    struct draft *extension; /* its anyExt, which is written after the other children */
    bool sensitive;          /* XML protection (TS 24.379 6.6) covers its children */
};

/* The root of one of the service's bodies. */
struct draft *draft_new(struct arena *arena, const struct mcx_service *service, enum mcx_body kind);

/* These return the new child. */
struct draft *draft_add(struct draft *parent, const char *name);
struct draft *draft_add_text(struct draft *parent, const char *name, const char *text);
struct draft *draft_add_number(struct draft *parent, const char *name, int64_t number);

/* One that is sensitive and has type="Normal". */
struct draft *draft_add_sensitive(struct draft *parent, const char *name);

/* One in our own namespace, within the parent's anyExt. */
struct draft *draft_add_ours(struct draft *parent, const char *name);

/* The first child of this name, or NULL. */
struct draft *draft_find(const struct draft *parent, const char *name);

/* The element's anyExt, which is added on first use. */
struct draft *draft_extension(struct draft *element);

/* Adds or replaces an attribute, unless `value` is NULL. */
void draft_set(struct draft *element, const char *name, const char *value);

/* Appends the element. A character that XML cannot carry becomes U+FFFD. */
void draft_write(struct buf *out, const struct draft *element);
