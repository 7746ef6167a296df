/* Names sets of users. A group or an alias stands for whoever is in it at the time of the test. */
#pragma once

#include "base/schema.h"
#include "core/users/people.h"
#include "store/location.h"

struct targets {
    struct strings ids, groups, aliases;
    bool all;
};

extern const struct schema targets_schema;

bool targets_are_empty(const struct targets *targets);

/* How many IDs, groups and aliases they name. */
size_t targets_count(const struct targets *targets);

/* `sum` begins zeroed. It shares the texts of `more`, and may come to hold a name twice. */
void targets_add(struct targets *sum, const struct targets *more, struct arena *arena);

/* A sentence for each group or alias that they name and that does not exist. */
struct strings targets_warn_of_unknown(const struct core *core, const struct targets *targets,
                                       struct arena *arena);

/* Whether they have a name in common, or either is for all. */
bool sorted_targets_overlap(const struct targets *sorted, const struct targets *others);

/* Whether `outer` names all that `inner` does. */
bool targets_include(const struct targets *outer, const struct targets *inner);

/* STATUS_INVALID, naming `field`, if validated targets name nobody, or too many in all. */
enum status targets_check(const struct core *core, struct call *call, const char *field,
                          const struct targets *targets);

/* The same targets with each name once, in the order given. It shares their texts. */
struct targets targets_unique(const struct targets *targets, struct arena *arena);

/* Quicker than targets_expand, but in no order, and a user of several groups comes for each. */
void targets_visit(const struct core *core, const struct targets *targets,
                   void (*visit)(void *arg, const char *id), void *arg);

/* As targets_visit, for a task: lists may change between any two steps. */
struct target_walk {
    struct targets left;
    size_t members_left; /* of the first list that is left */
};

/* The targets must last as long as the walk. */
struct target_walk target_walk_begin(const struct targets *targets, struct arena *arena);

/* NULL at the end. Use a member's ID before the next commit. */
const char *target_walk_next(struct target_walk *walk, const struct core *core);

/* The IDs named and those of the members, one for each user, in that order. `all` adds none. */
struct strings targets_expand(const struct core *core, const struct targets *targets,
                              struct arena *arena);

/* As audit_note. Where the users are too many to list, the groups and aliases keep their names. */
void targets_audit(struct core *core, struct call *call, const char *action,
                   const struct targets *targets, const char *detail);

/* Sorts in place, so that names_have can search by halves. */
void names_sort(struct strings list);
bool names_have(struct strings sorted, const char *name);

void targets_sort(struct targets *targets);
bool sorted_targets_hold(const struct core *core, const struct targets *sorted,
                         const struct person *person);

/* A sorted copy, for target_set_holds. Release it with free(). NULL gives NULL. */
struct target_set *target_set_new(const struct targets *targets);

/* The same, but it points to the names in `targets`, which must outlast it. */
struct target_set *target_set_over(const struct targets *targets);

/* For both, NULL holds nobody. */
const struct targets *target_set_targets(const struct target_set *set);
bool target_set_holds(const struct core *core, const struct target_set *set,
                      const struct person *person);

/* Whose locations a query asks for: all who match any one of the names. */
struct selection {
    struct strings ids, groups, aliases;
    struct strings labels; /* initial or temporary */
};

/* Its fields are named as query parameters: id, group, alias, label. */
extern const struct schema selection_schema;

/* As input_validate. It also sorts the labels and aliases, and keeps each once. */
enum status selection_validate(const struct core *core, struct call *call,
                               const struct selection *input, struct selection *valid);

bool selection_is_empty(const struct selection *selection);

/* The selection without its labels. */
struct targets selection_targets(const struct selection *selection);

/* Whether a validated selection names either label. Both may be NULL. */
bool selection_has_label(const struct selection *selection, const char *initial, const char *label);

/* Whether a location carries one of a validated selection's labels or aliases. */
bool selection_names_location(const struct selection *selection, const struct location *location);
