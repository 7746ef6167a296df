/* A report as the MCPTT location body of TS 24.379 F.3. */
#pragma once

#include "base/buf.h"
#include "lms-sim/report.h"
#include "mcx/service.h"

/* The service that simulated radios use. */
#define MCPTT (&mcx_services[0])

void report_xml_write(struct buf *out, const struct report *report);
