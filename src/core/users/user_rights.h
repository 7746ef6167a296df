/* The rights that a directory entry or a grant gives (TS 24.484 7.4), as data. rights.h decides. */
#pragma once

#include "core/users/targets.h"

/* Over whom each right is held. */
struct user_rights {
    struct targets locate, history, configure, label;
    bool subscribe;
    const struct targets *acknowledge; /* NULL: those of `locate` */
    bool history_since_joining;        /* of a group or an alias, only while they have been in it */
};

extern const struct schema user_rights_schema;

/* The last two come only with a server's role. */
enum right {
    RIGHT_LOCATE,
    RIGHT_HISTORY,
    RIGHT_CONFIGURE,
    RIGHT_LABEL,
    RIGHT_ACKNOWLEDGE,
    RIGHT_SUBSCRIBE,
    RIGHT_REPORT,
    RIGHT_MEMBERSHIP,
    RIGHT_COUNT,
};

extern const char *const right_names[RIGHT_COUNT];

/* For the rights before RIGHT_SUBSCRIBE, which alone have targets of their own. */
const struct targets *user_rights_over(const struct user_rights *rights, enum right right);

bool user_rights_are_empty(const struct user_rights *rights);

/* The sum of several user_rights, sorted for quick tests. A set is NULL where it holds nobody. */
struct right_sets {
    struct target_set *over[RIGHT_SUBSCRIBE];
    struct target_set *whole_history; /* those whose history from before they joined is included */
    bool subscribe;
    size_t name_count;
};

struct right_sets *right_sets_new(const struct user_rights *const *each, size_t count);

/* Takes NULL. */
void right_sets_free(struct right_sets *sets);
