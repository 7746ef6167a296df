/*
 * A short cut for the XML that nearly all clients send, five times as quick as libxml2: ASCII, with
 * no reference, comment, CDATA, instruction or DTD. It refuses nothing. What is unusual or wrong it
 * declines, and libxml2 then has the word.
 */
#pragma once

#include "mcx/xml.h"

/* The tree that libxml2 would give, or NULL. `text` must be trimmed. */
const struct xml_element *xml_plain_parse(struct span text, size_t max_depth, struct arena *arena);
