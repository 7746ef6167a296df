/* Validates a caller's input against the configured limits, and makes its IDs canonical. */
#pragma once

#include "core/core.h"
#include "core/id.h"

/* Checks and canonicalises one ID, or a list, from the caller's input named `field`. */
enum status id_validate(const struct core *core, struct call *call, const char *field,
                        const char **id);
enum status ids_validate(const struct core *core, struct call *call, const char *field,
                         struct strings *ids);

/* As id_validate, with the result in another arena than the call's. */
enum status id_validate_in(const struct core *core, struct arena *arena, struct fault *fault,
                           const char *field, const char **id);

/* Fills `valid` with a copy of `input` in the call's arena, checked and made canonical. */
enum status input_validate(const struct core *core, struct call *call, const struct schema *schema,
                           const void *input, void *valid);

/* STATUS_INVALID, naming "expiresAt", for an expiry that has passed. 0 is none. */
enum status expiry_validate(struct call *call, time_ms expires_at);
