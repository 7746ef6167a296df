/* PlmnId, Ecgi and Ncgi of TS 29.571, to and from the texts that core has for them. */
#pragma once

#include "base/schema.h"

struct plmn_id {
    const char *mcc, *mnc;
};

struct cell_id {
    struct plmn_id plmn;
    const char *lte, *nr; /* one of the two */
};

extern const struct schema plmn_id_schema, ecgi_schema, ncgi_schema;

/* These leave judging the digits to core. */
const char *plmn_id_text(const struct plmn_id *plmn, struct arena *arena);
const char *cell_id_text(const struct cell_id *cell, struct arena *arena);

/* These take the canonical text, and may point into it. */
struct plmn_id plmn_id_of(const char *text, struct arena *arena);
struct cell_id cell_id_of(const char *text, struct arena *arena);
