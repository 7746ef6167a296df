/*
 * Who may do what to whom (TS 24.484 7.4). Every such decision is made here, from the caller's role
 * and directory entry, and from whom the target shares their location with.
 */
#pragma once

#include "core/users/directory.h"
#include "core/users/people.h"

/* A principal, looked up once for many checks. Like a person, it lasts until the next commit. */
struct clearance {
    const struct core *core;
    enum role role;
    struct person self;
};

void clearance_init(struct clearance *clearance, const struct core *core,
                    const struct principal *who);

/* RIGHT_SUBSCRIBE includes RIGHT_LOCATE. */
bool clearance_allows(const struct clearance *clearance, enum right right,
                      const struct person *target);
bool clearance_allows_id(const struct clearance *clearance, enum right right, const char *id);

/* Whom the right is held over, before their own sharing is counted. Never NULL. */
const struct targets *clearance_reach(const struct clearance *clearance, enum right right);

bool clearance_is_self(const struct clearance *clearance, const char *id);

/* Whether the principal may report for the user with these IDs. */
bool clearance_speaks_for(const struct clearance *clearance, struct strings ids);

/* Whether the principal may see and change what `owner` made: an admin, or that same party. */
bool clearance_owns(const struct clearance *clearance, const struct principal *owner);

/* Whether it may subscribe at all. Whom a subscription covers is decided at each event. */
bool clearance_may_subscribe(const struct clearance *clearance);

/*
 * Audits the users whom `asked` names and over whom the caller lacks the right. Asking for `all`
 * means those whom one may see, so it refuses nobody.
 */
void rights_note_refused(struct core *core, struct call *call, enum right right, const char *action,
                         const struct targets *asked);

/* STATUS_FORBIDDEN, with the cause and audited, unless the caller has this role or a higher one. */
enum status rights_require_role(struct core *core, struct call *call, enum role least,
                                const char *action);
