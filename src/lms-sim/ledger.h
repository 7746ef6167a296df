/* Which reports of a run were acknowledged: all that is needed to look for them later. */
#pragma once

#include "base/clock.h"
#include "base/status.h"
#include "lms-sim/crowd.h"

#include <stdio.h>

/* A set of report numbers. Zeroed, it is empty. */
struct number_set {
    uint64_t *words;
    size_t capacity;
    uint64_t count;
};

/* Returns false if the number was there already. */
bool number_set_add(struct number_set *set, uint64_t number);
bool number_set_has(const struct number_set *set, uint64_t number);
void number_set_free(struct number_set *set);

struct ledger {
    struct crowd crowd;
    time_ms started_at, ended_at;
    uint64_t sent;
    struct number_set acknowledged;
};

struct emergencies {
    int64_t sent, acknowledged;
};

struct emergencies ledger_emergencies(const struct ledger *ledger);

/* As JSON. Returns false, with errno set, if the file did not take it. */
bool ledger_write(const struct ledger *ledger, FILE *file);

/* Fills a zeroed ledger, which is to be freed whatever the result. */
enum status ledger_read(struct ledger *ledger, FILE *file, struct fault *fault);
void ledger_free(struct ledger *ledger);
