/*
 * A short cut past libxml2 for the XML that nearly all clients send: ASCII, with no reference,
 * CDATA, processing instruction or DTD. What is unusual or wrong it leaves to libxml2. It is a
 * second parser of hostile input, so a property test and a fuzz target compare the two trees.
 * It is kept because ingest is 16% faster than with libxml2's tuned SAX (docs/performance.md).
 */
#pragma once

#include "mcx/xml.h"

/* The tree that libxml2 would give, or NULL to leave it to libxml2. `text` must be trimmed. */
const struct xml_element *xml_plain_parse(struct span text, size_t max_depth, struct arena *arena);
