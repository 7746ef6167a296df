/* Reading the audit trail, which only an admin may. */
#pragma once

#include "base/table.h"
#include "core/audit.h"
#include "core/core.h"
#include "store/audit_entry.h"

struct audit_filter {
    const char *actor;
    const char *target; /* a user by any ID, a group, an alias, or AUDIT_EVERYONE */
    time_ms from, to;   /* both included; 0 leaves that end open */
};

/*
 * Pages through `struct audit_entry`s, the newest first. A target also finds the entries about
 * everyone or too many to name, since it may be among them.
 */
enum status audit_search(struct core *core, struct call *call, const struct audit_filter *filter,
                         struct page_request request, struct page *page);
