/* TriggeringCriteria of TS 24.283. */
#pragma once

#include "core/clients/reporting_criteria.h"

struct json_t;

/* The TRIGGER_BITs of all that it can carry. */
uint64_t criteria_trigger_bits(void);

void criteria_write(struct buf *out, const char *name, struct triggers triggers);

/* A trigger that is unknown is refused, since its owner would wait for it in vain. */
enum status criteria_read(struct json_t *json, struct triggers *triggers,
                          struct scrutiny *scrutiny);
