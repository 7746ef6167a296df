/* One SIP MESSAGE with a report, whose fields have fixed widths and are patched for each user. */
#pragma once

#include "lms-sim/agent.h"
#include "lms-sim/crowd.h"
#include "mcx/protection/cipher.h"

/* The cell, the longitude and the latitude. */
enum { STENCIL_SECRETS = 3 };

struct stencil {
    const struct crowd *crowd;
    struct buf message;
    size_t from_at, identity_at, type_at, time_at;
    struct stencil_secret {
        size_t at;          /* of its digits; when encrypted, of its CipherValue */
        size_t key_name_at; /* when encrypted */
        struct buf plain;   /* when encrypted */
    } secrets[STENCIL_SECRETS];

    struct cipher *cipher; /* NULL unless it encrypts */
    uint8_t xpk[KEY_SIZE];
    struct working_keys *keys; /* of the users who have had their turn */
    size_t key_count;
    struct arena scratch;
    struct buf text;
};

/*
 * The crowd must outlive the stencil. Unless `xpk` is NULL, user N encrypts with it, under the ID
 * 0x20000000 + N. Reports must then be filled in order. `relayed` gives them the form of relay.h.
 */
void stencil_init(struct stencil *stencil, const struct crowd *crowd, const struct agent *agent,
                  const uint8_t *xpk, bool relayed);
void stencil_free(struct stencil *stencil);

/* Makes `message`, which is empty or was filled before, the crowd's report `number`. */
void stencil_fill(struct stencil *stencil, struct buf *message, uint64_t number,
                  const char timestamp[TIME_TEXT_SIZE]);
