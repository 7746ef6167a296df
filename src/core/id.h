/* IDs of users, UEs, groups and aliases. Core holds each in one spelling, and compares bytes. */
#pragma once

#include "base/schema.h"
#include "core/call.h"

enum { PERSON_MAX_IDS = 16 };

/*
 * Replaces an ID with the spelling shared by all that equal it: for SIP URIs by RFC 3261 19.1.4,
 * for tel URIs by RFC 3966, for UUID URNs by RFC 4122. Any other text stands for itself. Returns
 * NULL, or what is wrong with it. Fits a field's `canonicalise`.
 */
const char *id_canonicalise(struct arena *arena, const char **id);

#define ID_FIELD(owner, member, json_name) \
    FIELD(owner, member, json_name, FIELD_TEXT), .canonicalise = id_canonicalise
#define IDS_FIELD(owner, member, json_name) ID_FIELD(owner, member, json_name), .list = true

/* A new ID for something of ours, which nobody can guess: the letter, then 16 hex digits. */
const char *id_invent(struct arena *arena, char letter);

/* The ID that these texts always lead to: the letter, then 32 hex digits. It is no secret. */
const char *id_derive(struct arena *arena, char letter, struct strings texts);
