/* Named sets of users: core->groups (who is affiliated) and core->aliases (who holds the alias). */
#pragma once

#include "base/schema.h"
#include "base/table.h"
#include "core/core.h"

struct roster {
    const char *id;
    struct strings members; /* read back in order of ID */
};

/* Removing comes after adding. */
struct roster_patch {
    struct strings add, remove;
};

extern const struct schema roster_schema, roster_patch_schema;

/* Creates the roster, or replaces its members. Once that is done, rosters_get shows it. */
enum status rosters_put(struct rosters *rosters, struct call *call, const struct roster *roster,
                        bool *created);

/* These two give STATUS_NOT_FOUND if there is no such roster. */
enum status rosters_patch(struct rosters *rosters, struct call *call, const char *id,
                          const struct roster_patch *patch);
enum status rosters_remove(struct rosters *rosters, struct call *call, const char *id);

/* These two are never pending. */
enum status rosters_get(struct rosters *rosters, struct call *call, const char *id,
                        struct roster *roster);

/*
 * Pages through the `struct roster`s that any of the users `members` is in; with none, through all.
 */
enum status rosters_list(struct rosters *rosters, struct call *call, struct strings members,
                         struct page_request request, struct page *page);

/* For the rest of core, which checks rights itself. IDs are canonical, and as they were put. */

struct strings rosters_members(const struct rosters *rosters, const char *id, struct arena *arena);

/* The IDs of the rosters that hold `member`. */
struct strings rosters_holding(const struct rosters *rosters, const char *member);

struct membership {
    const char *roster, *member;
};

/* Ask before writing `more` new memberships. Writing one also makes its roster, if need be. */
enum status rosters_admit(const struct rosters *rosters, struct call *call, size_t more);
void rosters_write(struct rosters *rosters, struct call *call, const struct membership *membership,
                   bool present);
