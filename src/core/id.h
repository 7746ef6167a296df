/* IDs of users, UEs, groups and aliases. Core holds each in one spelling, and compares bytes. */
#pragma once

#include "base/schema.h"
#include "core/call.h"

struct core;

/*
 * Replaces an ID with the spelling shared by all that equal it: for SIP URIs by RFC 3261 19.1.4,
 * for tel URIs by RFC 3966, for UUID URNs by RFC 4122. Any other text stands for itself. Returns
 * NULL, or what is wrong with it. Fits a field's `tidy`.
 */
const char *id_tidy(struct arena *arena, const char **id);

/* Checks and tidies one ID, or a list, from the caller's input named `field`. */
enum status id_vet(const struct core *core, struct call *call, const char *field, const char **id);
enum status ids_vet(const struct core *core, struct call *call, const char *field,
                    struct strings *ids);

/* As id_vet, with the result in another arena than the call's. */
enum status id_vet_in(const struct core *core, struct arena *arena, struct fault *fault,
                      const char *field, const char **id);

/* Fills `vetted` with a copy of `input` in the call's arena, checked and tidied by its schema. */
enum status input_vet(const struct core *core, struct call *call, const struct schema *schema,
                      const void *input, void *vetted);

#define ID_FIELD(owner, member, json_name) \
    FIELD(owner, member, json_name, FIELD_TEXT), .tidy = id_tidy
#define IDS_FIELD(owner, member, json_name) ID_FIELD(owner, member, json_name), .list = true

/* A new ID for something of ours, which nobody can guess: the letter, then 16 hex digits. */
const char *id_invent(struct arena *arena, char letter);

/* The ID that these texts always lead to: the letter, then 32 hex digits. It is no secret. */
const char *id_derive(struct arena *arena, char letter, struct strings texts);

/* STATUS_INVALID, naming "expiresAt", for an expiry that has passed. 0 is none. */
enum status expiry_vet(struct call *call, time_ms expires_at);
