/*
 * Which IDs are one user's. The directory says so; where it does not, we remember the IDs that a
 * trusted source has named together.
 */
#pragma once

#include "core/core.h"

enum { PERSON_MAX_IDS = 16 };

/* It points into core, and at the ID that it was found by: use it before the next commit. */
struct person {
    const char *ids[PERSON_MAX_IDS]; /* the main one first */
    size_t id_count;
    const struct directory_entry *entry; /* or NULL */
};

/* Any canonical ID is someone's, if only that of a user with no other. */
void people_find(const struct core *core, const char *id, struct person *person);

/*
 * As people_find, for IDs (at least one) that a trusted source names as one user's. False if the
 * directory says otherwise, or they are too many; `person` is then the user of the first.
 */
bool people_gather(const struct core *core, struct strings ids, struct person *person);

/* Writes down what people_gather found, unless it is known already. */
void people_remember(struct core *core, const struct person *person);
void people_forget(struct core *core, const char *id);

/* In the directory, or else accepted all the same. */
bool people_admit(const struct core *core, const struct person *person);

static inline struct strings person_ids(const struct person *person)
{
    return (struct strings){person->ids, person->id_count};
}

/* The name of the user's UE when nothing names one. */
const char *person_default_ue(const struct person *person);

/* From the directory, or NULL. */
const char *person_initial_label(const struct person *person);
