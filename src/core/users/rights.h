/*
 * Who may do what to whom (TS 24.484 7.4). Every such decision is made here: from the caller's role
 * and scope, from their directory entry and grants, and from whom the target shares with.
 *
 * A caller's rights and ownership come only from the IDs in its credential and the directory. An ID
 * link says whose units these are, and nothing more.
 */
#pragma once

#include "core/users/directory.h"
#include "core/users/grant_table.h"
#include "core/users/principals.h"

/* A principal, looked up once for many checks. Like a person, it lasts until the next commit. */
struct clearance {
    const struct core *core;
    enum role role;
    const struct scope *scope; /* of a server; NULL for all that the role allows */
    struct person self;        /* whose units are the caller's own */
    struct holder holder;
    const struct right_sets *sources[2]; /* of the entry and of the grants; either may be NULL */
};

void clearance_init(struct clearance *clearance, const struct core *core,
                    const struct principal *who);

/* Quicker, for each report. It serves only `role`, `self` and clearance_speaks_for. */
void clearance_init_for_sender(struct clearance *clearance, const struct core *core,
                               const struct principal *who);

/* For a user, RIGHT_SUBSCRIBE includes RIGHT_LOCATE. */
bool clearance_allows(const struct clearance *clearance, enum right right,
                      const struct person *target);
bool clearance_allows_id(const struct clearance *clearance, enum right right, const char *id);

/* The caller may see the target's reports that are dated from this time on: 0 to TIME_NEVER. */
time_ms clearance_history_from(const struct clearance *clearance, const struct person *target);

/* Whether the right is held at all, and whether over everyone. Neither counts their sharing. */
bool clearance_has_right(const struct clearance *clearance, enum right right);
bool clearance_covers_all(const struct clearance *clearance, enum right right);

/* Whom the right is held over, before their own sharing is counted. A name may come twice. */
struct targets clearance_reach(const struct clearance *clearance, enum right right,
                               struct arena *arena);

bool clearance_is_self(const struct clearance *clearance, const char *id);

/* Whether the principal may report for, or register, the user with these IDs. */
bool clearance_speaks_for(const struct clearance *clearance, struct strings ids);

/* Whether the set holds the principal's own IDs, or a group that its credential claims. */
bool principal_is_among(const struct core *core, const struct principal *who,
                        const struct target_set *set);

/*
 * Whether the principal may see and change what `owner` made: an admin, or that same party. A token
 * with a scope does not reach what a wider one made.
 */
bool clearance_owns(const struct clearance *clearance, const struct principal *owner);

/*
 * Audits the users whom `asked` names and over whom the caller lacks the right. Asking for `all`
 * means those whom one may see, so it refuses nobody.
 */
void rights_note_refused(struct core *core, struct call *call, enum right right, const char *action,
                         const struct targets *asked);

/* The words of a refusal, which name the right that the caller lacks over `whom`, or at all. */
const char *rights_explain(const struct principal *who, enum right right, const char *whom,
                           struct arena *arena);

/* Audits that refusal, describes it, and returns STATUS_FORBIDDEN. `id` may be NULL. */
enum status rights_forbid(struct core *core, struct call *call, enum right right,
                          const char *action, const char *id);

/* The rest do likewise, unless the caller passes. */

/* The caller holds this right over someone. */
enum status rights_require(struct core *core, struct call *call, const struct clearance *clearance,
                           enum right right, const char *action);

/* The caller has no scope, or one that names one of the targets or holds one of their members. */
enum status rights_require_in_scope(struct core *core, struct call *call, enum right right,
                                    const char *action, const struct targets *asked);

/* The caller is an admin, or has this role and no scope. */
enum status rights_require_role(struct core *core, struct call *call, enum role role,
                                const char *action);

/* The caller is an admin or any server. The operation must then keep to a scope itself. */
enum status rights_require_server(struct core *core, struct call *call, const char *action);
