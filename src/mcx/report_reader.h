/* The Report of a location body (TS 24.379 F.3), in every form from the oldest to Release 18. */
#pragma once

#include "core/reports/reports.h"
#include "mcx/document.h"

/*
 * Fills `location` from a Report element, in the reader's arena. It cannot fail: a value that is
 * unreadable is left out and counted.
 */
struct mcx_losses mcx_report_read(struct location *location, const struct mcx_document *document,
                                  const struct xml_element *report);

/* Reads a Corner or a Center, and counts a loss unless it has both coordinates. */
struct geo_point mcx_point_read(struct mcx_reading *reading, const struct xml_element *element);
