/*
 * Shows callers groups and aliases. A server sees all, or those that its scope names. A user sees
 * those that their rights name, and those with a member over whom they have a right, and in each
 * only such members. To them, any other list does not exist.
 */
#pragma once

#include "core/users/memberships.h"

/* A page ends before the list that would take it past so many members, unless that is its first. */
enum { MOST_MEMBERS_ON_A_PAGE = 10000 };

/* Both refuse at once or are pending. `memberships` is core->groups or core->aliases. */

/* The page has the one `struct member_list`. */
enum status member_lists_get(struct core *core, const struct memberships *memberships,
                             struct call *call, const char *id, struct page *page);

/* Those that hold any of `members`; with none, all. */
enum status member_lists_find(struct core *core, const struct memberships *memberships,
                              struct call *call, struct strings members,
                              struct page_request request, struct page *page);
