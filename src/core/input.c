#include "core/input.h"

#include <string.h>

enum status input_validate(const struct core *core, struct call *call, const struct schema *schema,
                           const void *input, void *valid)
{
    memcpy(valid, schema_copy(schema, input, &call->arena), schema->size);
    struct validation validation = {&call->arena, &core->settings->limits, &call->fault};
    return schema_validate(schema, valid, &validation);
}

enum status id_validate_in(const struct core *core, struct arena *arena, struct fault *fault,
                           const char *field, const char **id)
{
    const struct field one = {
        .name = field, .type = FIELD_TEXT, .canonicalise = id_canonicalise, .required = true};
    struct validation validation = {arena, &core->settings->limits, fault};
    return schema_validate(&(struct schema){sizeof *id, &one, 1}, id, &validation);
}

enum status id_validate(const struct core *core, struct call *call, const char *field,
                        const char **id)
{
    return id_validate_in(core, &call->arena, &call->fault, field, id);
}

enum status ids_validate(const struct core *core, struct call *call, const char *field,
                         struct strings *ids)
{
    const struct field list = {
        .name = field, .type = FIELD_TEXT, .canonicalise = id_canonicalise, .list = true};
    return input_validate(core, call, &(struct schema){sizeof *ids, &list, 1}, ids, ids);
}

enum status expiry_validate(struct call *call, time_ms expires_at)
{
    if (expires_at && expires_at <= call->now)
        return fault_set(&call->fault, STATUS_INVALID, "expiresAt", "is in the past");
    return STATUS_OK;
}
