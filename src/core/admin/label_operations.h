/* Setting, removing and looking up temporary UE labels (TS 23.280 10.9.3.10). */
#pragma once

#include "core/users/label_rules.h"

/* TS 23.280 10.9.2.17. It names an initial label, IDs, or both. */
struct label_change {
    const char *initial;
    struct strings ids;
    const char *temporary;  /* NULL removes the rule */
    struct measure timeout; /* seconds */
};

extern const struct schema label_change_schema;

/* TS 23.280 10.9.2.18: one for each ID, or a single one without an ID if there is none. */
struct label_results {
    struct label_result {
        const char *id;
        enum status status; /* OK, FORBIDDEN or NOT_FOUND */
        const char *detail; /* why it is not OK */
    } * items;
    size_t count;
};

/*
 * TS 23.280 10.9.3.10.2. Sets or removes a rule for each ID that the caller may label. Many IDs
 * take several commits, and if one fails, those before it stand.
 */
enum status labels_configure(struct core *core, struct call *call,
                             const struct label_change *change, struct label_results *results);

/*
 * TS 23.280 10.9.3.10.3. Pages through the `struct label_rule`s that concern any of `ids`, or whose
 * initial or temporary label is among `names`; with neither, through all. Never pending.
 */
enum status labels_find(struct core *core, struct call *call, struct strings ids,
                        struct strings names, struct page_request request, struct page *page);
