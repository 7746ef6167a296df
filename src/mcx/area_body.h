/* Reading the GeographicalArea of a trigger (TS 24.379 F.3). */
#pragma once

#include "core/clients/reporting_criteria.h"
#include "mcx/document.h"

/* Reads what lies within `element`. The margin is the inner border to enter, else the outer. */
const struct trigger_area *mcx_area_read(struct mcx_reading *reading,
                                         const struct xml_element *element, bool to_enter);
