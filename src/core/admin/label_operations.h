/* Temporary UE labels (TS 23.280 10.9.3.10). */
#pragma once

#include "base/table.h"
#include "core/users/people.h"

/* TS 23.280 10.9.2.17. It names an initial label, IDs, or both. */
struct label_change {
    const char *initial;
    struct strings ids;
    const char *temporary;  /* NULL removes the rule */
    struct measure timeout; /* seconds */
};

/* A change with several IDs makes one rule for each. */
struct label_rule {
    const char *id, *initial; /* either may be NULL */
    const char *temporary;
    time_ms expires_at; /* or 0 */
};

extern const struct schema label_change_schema, label_rule_schema;

/* TS 23.280 10.9.2.18: one for each ID, or a single one without an ID if none was named. */
struct label_results {
    struct label_result {
        const char *id;
        enum status status; /* OK, FORBIDDEN or NOT_FOUND (a user who would be rejected) */
    } * items;
    size_t count;
};

enum status labels_configure(struct labels *labels, struct call *call,
                             const struct label_change *change, struct label_results *results);

/*
 * TS 23.280 10.9.3.10.3. Pages through the `struct label_rule`s that concern any of `ids`, or whose
 * initial or temporary label is among `names`; with neither, through all. Never pending.
 */
enum status labels_find(struct labels *labels, struct call *call, struct strings ids,
                        struct strings names, struct page_request request, struct page *page);

/* The label in force for a UE of this user: a temporary one, else `initial`, which may be NULL. */
const char *labels_resolve(const struct labels *labels, const struct person *person,
                           const char *initial, time_ms now);
