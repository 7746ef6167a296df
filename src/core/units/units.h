/* A unit is one user on one UE. Its number indexes the arrays in which modules keep more of it. */
#pragma once

#include "core/users/people.h"
#include "store/log_entry.h"

/* Where a unit's newest report, and its newest position, stand in the order of reports. */
struct recency {
    time_ms report, fix;
};

struct unit {
    const char *owner;    /* the ID that it was first seen under; people_find gives the user */
    struct unit *sibling; /* the next with this owner */
    const char *ue;
    uint32_t number;

    /* These belong to latest.c. */
    uint32_t label_hash;
    struct recency accepted, stored;
    int64_t seq, fix_seq;              /* of the stored reports that those two stand for */
    const struct log_entry *unsettled; /* the newest report, while it is not yet on disk */
    char *packed;                      /* NULL until a report is stored */
};

/* NULL if there is none. */
struct unit *units_find(const struct units *units, const struct person *person, const char *ue);
struct unit *units_at(const struct units *units, uint32_t number);

/* A hint that a unit of this owner is about to be looked for. */
void units_expect(const struct units *units, const char *owner);

/* NULL if the unit has gone since the entry was written. */
struct unit *units_of_entry(const struct units *units, const struct log_entry *entry);

/* All numbers are below this. */
uint32_t units_end(const struct units *units);
size_t units_count(const struct units *units);

/* Ask before adding on a peer's behalf. STATUS_BUSY at the limits, which emergencies stretch. */
enum status units_admit(const struct units *units, const struct person *person, bool emergency,
                        struct fault *fault);

/* Finds the unit, or adds it. It is stored with its first report. */
struct unit *units_obtain(struct units *units, const struct person *person, const char *ue);

/* Lets a new unit have a number that neither memory nor the store knows any more. */
void units_release_number(struct units *units, uint32_t number);

/* The unit of a stored entry, added under that number if it is not there. */
struct unit *units_restore(struct units *units, const struct log_entry *entry);

/* Walks a user's units: for (struct unit *unit; (unit = unit_walk_next(&walk));) */
struct unit_walk {
    const struct units *units;
    struct strings ids;
    struct unit *next;
};

struct unit_walk units_of(const struct units *units, const struct person *person);
struct unit *unit_walk_next(struct unit_walk *walk);

/* The key of a record about a unit, and back. */
struct unit_key {
    char text[sizeof "4294967295"];
};

struct unit_key unit_key(uint32_t number);
uint32_t unit_of_key(const char *key);
