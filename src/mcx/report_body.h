/* The Report of a location body (TS 24.379 F.3), in every form from the oldest to Release 18. */
#pragma once

#include "core/reports.h"
#include "mcx/document.h"

/* Ours, for what TS 24.379 has no element for. */
#define MCX_EXTENSION_NAMESPACE "urn:x-lmsd:ext:1"

/*
 * Fills `location` from a Report element, in the reader's arena. It cannot fail: a value that is
 * unreadable is left out and counted.
 */
struct mcx_losses mcx_report_read(struct location *location, const struct mcx_document *document,
                                  const struct xml_element *report);
