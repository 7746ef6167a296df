/* Tells routine reports from all else by their bytes, at a small part of the cost of parsing. */
#pragma once

#include "base/text.h"

/*
 * Whether the body of a MESSAGE, which may be multipart, holds a Report and no sign of an
 * emergency. In doubt it does not: so with UTF-16, an unusual ReportType, or an indicator of the
 * info body that is encrypted. Encrypted coordinates raise no doubt, since ReportType stays in the
 * clear. Takes linear time.
 */
bool mcx_is_routine_report(struct span body);
