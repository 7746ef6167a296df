/* Making, listing and removing grants, which only an admin may. */
#pragma once

#include "core/users/grant_table.h"

/* A grant as a caller is shown it. */
struct grant_view {
    struct grant grant;
    struct strings warnings; /* of each group or alias that it names and that does not exist */
};

/* Creates or replaces the grant; without an ID, it is given one. *stored is in the call's arena. */
enum status grants_put(struct grants *grants, struct call *call, const struct grant *grant,
                       const struct grant_view **stored, bool *created);
enum status grants_remove(struct grants *grants, struct call *call, const char *id);

/* These are never pending, and know no grant that has expired. */
enum status grants_get(struct grants *grants, struct call *call, const char *id,
                       const struct grant_view **view);

/*
 * Pages through `struct grant_view`s: all, or those that go to this user, or to someone who claims
 * one of these groups.
 */
enum status grants_list(struct grants *grants, struct call *call, const char *user,
                        struct strings groups, struct page_request request, struct page *page);
