#include "sip/finished.h"

#include "base/hash.h"

#include <string.h>

enum {
    SHARDS = 256, /* so that no rebuild holds up the loop for long */
    SHARDS_PER_SWEEP = 8,
    FIRST_DETAIL = 700, /* answers below it are bare status codes */
    DETAILS = 16384,
    DETAIL_PROBES = 8,
    MAX_DETAIL_BYTES = 1024,
};

struct __attribute__((packed, aligned(4))) slot {
    uint64_t origin; /* 0 if free */
    uint16_t expiry; /* in seconds; sweeping clears it long before the count wraps */
    uint16_t answer;
};

/* Open addressing. Expired slots stay until the shard is rebuilt. */
struct shard {
    struct slot *slots;
    size_t capacity, used;
};

struct detail {
    time_ms expiry;
    size_t length;
    unsigned status;
    char lines[];
};

struct sip_finished {
    time_ms lifetime;
    size_t shard_limit, next_sweep;
    struct shard shards[SHARDS];
    struct detail *details[DETAILS];
};

struct sip_finished *sip_finished_new(time_ms lifetime, size_t capacity)
{
    struct sip_finished *finished = mem_alloc(sizeof *finished);
    finished->lifetime = lifetime;
    finished->shard_limit = capacity / SHARDS;
    return finished;
}

void sip_finished_free(struct sip_finished *finished)
{
    if (!finished)
        return;
    for (size_t i = 0; i < SHARDS; i++)
        free(finished->shards[i].slots);
    for (size_t i = 0; i < DETAILS; i++)
        free(finished->details[i]);
    free(finished);
}

static bool is_live(const struct slot *slot, time_ms now)
{
    return slot->origin && (uint16_t)(slot->expiry - now / SECOND - 1) < INT16_MAX;
}

static size_t home_of(const struct shard *shard, uint64_t origin)
{
    return (size_t)((origin >> 32) * shard->capacity >> 32);
}

void sip_finished_prefetch(const struct sip_finished *finished, uint64_t origin)
{
    const struct shard *shard = &finished->shards[origin % SHARDS];
    if (shard->slots)
        __builtin_prefetch(&shard->slots[home_of(shard, origin)]);
}

/* The slot of this origin, or the free one where it belongs. */
static struct slot *find_slot(const struct shard *shard, uint64_t origin)
{
    size_t at = home_of(shard, origin);
    while (shard->slots[at].origin && shard->slots[at].origin != origin)
        at = at + 1 == shard->capacity ? 0 : at + 1;
    return &shard->slots[at];
}

static size_t count_live(const struct shard *shard, time_ms now)
{
    size_t count = 0;
    for (size_t i = 0; i < shard->capacity; i++)
        count += is_live(&shard->slots[i], now);
    return count;
}

/* Keeps what is live, up to `limit`, and leaves room for more. */
static void rebuild(struct shard *shard, size_t limit, time_ms now)
{
    size_t live = count_live(shard, now);
    while (live > limit) {
        now += SECOND;
        live = count_live(shard, now);
    }
    struct shard fresh = {.capacity = live + live / 2 + 16, .used = live};
    fresh.slots = mem_alloc(fresh.capacity * sizeof *fresh.slots);
    for (size_t i = 0; i < shard->capacity; i++) {
        if (is_live(&shard->slots[i], now))
            *find_slot(&fresh, shard->slots[i].origin) = shard->slots[i];
    }
    free(shard->slots);
    *shard = fresh;
}

static bool detail_equals(const struct detail *detail, struct sip_verdict verdict)
{
    return detail && detail->status == verdict.status && detail->length == verdict.lines.length &&
           memcmp(detail->lines, verdict.lines.data, detail->length) == 0;
}

/* The number by which a slot names the verdict. */
static uint16_t intern(struct sip_finished *finished, struct sip_verdict verdict, time_ms expiry,
                       time_ms now)
{
    const struct span lines = verdict.lines;
    if (!lines.length || lines.length > MAX_DETAIL_BYTES)
        return (uint16_t)verdict.status;
    const uint64_t hash = hash_bytes(verdict.status, lines.data, lines.length);
    for (size_t probe = 0; probe < DETAIL_PROBES; probe++) {
        const size_t at = (hash + probe) % DETAILS;
        struct detail *detail = finished->details[at];
        if (!detail_equals(detail, verdict)) {
            if (detail && detail->expiry > now)
                continue;
            detail = finished->details[at] = mem_resize(detail, 1, sizeof *detail + lines.length);
            detail->status = verdict.status;
            detail->length = lines.length;
            memcpy(detail->lines, lines.data, lines.length);
        }
        detail->expiry = expiry;
        return (uint16_t)(FIRST_DETAIL + at);
    }
    return (uint16_t)verdict.status;
}

void sip_finished_add(struct sip_finished *finished, uint64_t origin, struct sip_verdict verdict,
                      time_ms now)
{
    struct shard *shard = &finished->shards[origin % SHARDS];
    if (shard->used >= shard->capacity - shard->capacity / 8)
        rebuild(shard, finished->shard_limit, now);
    const time_ms second = (now + finished->lifetime) / SECOND + 1;
    struct slot *slot = find_slot(shard, origin);
    shard->used += !slot->origin;
    *slot =
        (struct slot){origin, (uint16_t)second, intern(finished, verdict, second * SECOND, now)};
}

struct sip_verdict sip_finished_find(const struct sip_finished *finished, uint64_t origin,
                                     time_ms now)
{
    const struct shard *shard = &finished->shards[origin % SHARDS];
    const struct slot *slot = shard->used ? find_slot(shard, origin) : NULL;
    if (!slot || !is_live(slot, now))
        return (struct sip_verdict){0};
    if (slot->answer < FIRST_DETAIL)
        return (struct sip_verdict){slot->answer};
    const struct detail *detail = finished->details[slot->answer - FIRST_DETAIL];
    return (struct sip_verdict){detail->status, {detail->lines, detail->length}};
}

bool sip_finished_sweep(struct sip_finished *finished, time_ms now)
{
    for (size_t i = 0; i < SHARDS_PER_SWEEP; i++) {
        struct shard *shard = &finished->shards[finished->next_sweep++ % SHARDS];
        if (shard->used)
            rebuild(shard, finished->shard_limit, now);
    }
    for (size_t i = 0; i < SHARDS; i++) {
        if (finished->shards[i].used)
            return true;
    }
    return false;
}
