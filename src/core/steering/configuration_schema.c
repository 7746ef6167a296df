/* The forms of a configuration: as its owner gives and sees it, and as it is stored. */
#include "core/id.h"
#include "core/clients/configurations/configuration_table.h"

enum { LONGEST_CALLBACK = 2048, LONGEST_SECRET = 1024, LONGEST_CONTEXT = 1 << 20 };
enum { MOST_SCHEDULES = 64 };

#define MEMBER(member, name, type) FIELD(struct configuration, member, name, type)

/* The first field is only shown, and the last STORED_ONLY are only stored. */
enum { STORED_ONLY = 5 };
static const struct field fields[] = {
    {MEMBER(owner.id, "owner", FIELD_TEXT)},

    {MEMBER(id, "id", FIELD_TEXT)},
    {MEMBER(created_at, "createdAt", FIELD_TIME)},
    {MEMBER(targets, "targets", FIELD_OBJECT), .schema = &targets_schema},
    {IDS_FIELD(struct configuration, except, "except")},
    {MEMBER(normal, "normal", FIELD_OBJECT), .schema = &reporting_schema},
    {MEMBER(emergency, "emergency", FIELD_POINTER), .schema = &reporting_schema},
    {MEMBER(store_history, "storeHistory", FIELD_BOOL)},
    {MEMBER(immediate, "immediate", FIELD_BOOL)},
    {MEMBER(schedules, "schedules", FIELD_OBJECT), .schema = &schedule_schema, .list = true,
     .max_items = MOST_SCHEDULES},
    {MEMBER(expires_at, "expiresAt", FIELD_TIME)},
    {MEMBER(callback, "callback", FIELD_TEXT), .max = LONGEST_CALLBACK},
    {MEMBER(secret, "secret", FIELD_TEXT), .max = LONGEST_SECRET},

    {MEMBER(owner, "principal", FIELD_OBJECT), .schema = &principal_schema},
    {MEMBER(dialect, "dialect", FIELD_TEXT)},
    {MEMBER(context, "context", FIELD_TEXT), .max = LONGEST_CONTEXT},
    {MEMBER(entering, "entering", FIELD_TEXT), .list = true},
    {MEMBER(leaving, "leaving", FIELD_TEXT), .list = true},
};

const struct schema configuration_schema = {sizeof(struct configuration), fields,
                                            COUNT_OF(fields) - STORED_ONLY};
const struct schema whole_configuration_schema = {sizeof(struct configuration), fields + 1,
                                                  COUNT_OF(fields) - 1};
