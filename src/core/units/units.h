/*
 * The table of units. A unit is one user on one UE. Its number indexes the arrays in which other
 * modules keep their state of it, and goes to no other user while the store knows it.
 */
#pragma once

#include "core/users/people.h"
#include "store/log_entry.h"

/* The dates, by date_time, of a unit's newest report and of its newest fix. */
struct recency {
    time_ms report, fix;
};

/* Consecutive fixes of a unit that were all equally late. The dates are those of the last. */
struct late_run {
    time_ms measured_at, received_at;
    uint8_t length;
    bool clock_set_back; /* a run has shown it, and no fix has come on time since */
    bool last_was_live;  /* the last report completed or continued a run */
};

struct unit {
    const char *owner;    /* the ID that it was first seen under; people_find gives the user */
    struct unit *sibling; /* the next with this owner */
    const char *ue;
    uint32_t number;

    /* These belong to latest.c. */
    uint32_t label_hash;
    struct recency accepted, stored;
    int64_t seq, fix_seq; /* of the stored newest report, and newest fix */
    const struct log_entry *unsettled, *unsettled_fix; /* the same two, while pending */
    char *packed;                                      /* NULL until a report is stored */

    struct late_run late_run; /* recency.c's */
};

/* Whether the unit's newest report and its position are both on disk. */
static inline bool unit_is_settled(const struct unit *unit)
{
    return !unit->unsettled && !unit->unsettled_fix;
}

/* NULL if there is none. */
struct unit *units_find(const struct units *units, const struct person *person, const char *ue);
struct unit *units_at(const struct units *units, uint32_t number);

/* A hint that a unit of this owner is about to be looked for. */
void units_prefetch(const struct units *units, const char *owner);

/* NULL if the unit has gone since the entry was written. */
struct unit *units_of_entry(const struct units *units, const struct log_entry *entry);

/* All numbers are below this. */
uint32_t units_end(const struct units *units);
size_t units_count(const struct units *units);

/* Ask before adding on a peer's behalf, unless for an emergency. STATUS_BUSY at the limits. */
enum status units_admit(const struct units *units, const struct person *person,
                        struct fault *fault);
bool units_user_is_at_limit(const struct units *units, const struct person *person);

/* Finds the unit, or adds it. It is stored with its first report. */
struct unit *units_obtain(struct units *units, const struct person *person, const char *ue);

/* Lets a new unit have a number that neither memory nor the store knows any more. */
void units_release_number(struct units *units, uint32_t number);

/*
 * Adds a unit under a number that the store knows, and no unit has now. The store keeps history by
 * that number, so `owner` must be the one that it has always had.
 */
struct unit *units_add_as(struct units *units, uint32_t number, const char *owner, const char *ue);

/* Frees a unit. Once core is open, use modules_forget_unit, which tells the other modules. */
void units_remove(struct units *units, struct unit *unit);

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
