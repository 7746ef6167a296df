/*
 * The answers lately given, so that a retransmission gets the same one. A transaction costs a
 * 12-byte slot; the header fields that many answers share are kept once.
 */
#pragma once

#include "base/clock.h"

struct sip_finished;

struct sip_verdict {
    unsigned status;   /* 0 if there is none */
    struct span lines; /* header fields beyond those of the request, written out */
};

/* Remembers for at least `lifetime`, up to an hour. Past `capacity` it forgets the oldest early. */
struct sip_finished *sip_finished_new(time_ms lifetime, size_t capacity);
void sip_finished_free(struct sip_finished *finished);

/* Starts to fetch the origin's slot, which is seldom in the cache, ahead of adding or finding. */
void sip_finished_prefetch(const struct sip_finished *finished, uint64_t origin);

/* The origin is not 0. If there is no room for the lines, the status alone is kept. */
void sip_finished_add(struct sip_finished *finished, uint64_t origin, struct sip_verdict verdict,
                      time_ms now);

/* The lines last until the next change. */
struct sip_verdict sip_finished_find(const struct sip_finished *finished, uint64_t origin,
                                     time_ms now);

/* Gives back a share of the memory that has expired. Call it each second while it returns true. */
bool sip_finished_sweep(struct sip_finished *finished, time_ms now);
