/*
 * The rules that give UEs a temporary label (TS 23.280 10.9.3.10). A rule applies from its commit
 * until it expires. No rights are checked here: admin/label_operations.h does that.
 */
#pragma once

#include "base/table.h"
#include "core/users/people.h"

/* A commit is applied in one piece, so a change to more rules than this takes several. */
enum { LABEL_RULES_PER_COMMIT = 500 };

/* A change with several IDs makes one rule for each. */
struct label_rule {
    char *key;                /* of a stored rule: the ID, a line feed, and the initial label */
    const char *id, *initial; /* either may be NULL */
    const char *temporary;
    time_ms expires_at; /* or 0 */
};

extern const struct schema label_rule_schema;

/* The label in force for a UE of this user: a temporary one, else `initial`, which may be NULL. */
const char *labels_resolve(const struct labels *labels, const struct person *person,
                           const char *initial, time_ms now);

bool label_rule_is_in_force(const struct label_rule *rule, time_ms now);

/* Journals the rule for this ID and initial label, either of which may be NULL. NULL removes it. */
void label_rules_write(struct labels *labels, const char *id, const char *initial,
                       const struct label_rule *rule);

/* Both cover the stored rules only. A page holds the `struct label_rule`s that `keep` admits. */
size_t label_rules_count(const struct labels *labels);
struct page label_rules_page(const struct labels *labels, struct arena *arena,
                             struct page_request request, bool (*keep)(const void *rule, void *arg),
                             void *arg);

/* These put stored rules into `rules`: those that name the person; the one that names no ID. */
void label_rules_gather(const struct labels *labels, const struct person *person,
                        struct table *rules);
void label_rules_gather_general(const struct labels *labels, const char *initial,
                                struct table *rules);

/* Counts the stored rules that name the person, and journals the removal of `most` of them. */
size_t label_rules_count_of(const struct labels *labels, const struct person *person);
void label_rules_remove_of(struct labels *labels, const struct person *person, size_t most);
