/* The form of a directory entry. */
#include "core/users/directory.h"
#include "core/id.h"

#include <string.h>

enum { MOST_SIP_IDENTITIES = 64, MSISDN_DIGITS = 15 };

#define RIGHT(member) \
    FIELD(struct user_rights, member, #member, FIELD_OBJECT), .schema = &targets_schema

static const struct field rights_fields[] = {
    [RIGHT_LOCATE] = {RIGHT(locate)},
    [RIGHT_HISTORY] = {RIGHT(history)},
    [RIGHT_CONFIGURE] = {RIGHT(configure)},
    [RIGHT_LABEL] = {RIGHT(label)},
    [RIGHT_SUBSCRIBE] = {FIELD(struct user_rights, subscribe, "subscribe", FIELD_BOOL)},
};
static const struct schema rights_schema = {SCHEMA(struct user_rights, rights_fields)};

const struct targets *user_rights_over(const struct user_rights *rights, enum right right)
{
    return (const void *)((const char *)rights + rights_fields[right].offset);
}

/* E.164, as people write it. */
static const char *msisdn_tidy(struct arena *arena, const char **msisdn)
{
    static const char complaint[] = "must be a telephone number of at most 15 digits";
    char *tidied = arena_alloc(arena, strlen(*msisdn) + 1);
    size_t length = 0, digits = 0;
    for (const char *at = *msisdn; *at; at++) {
        bool digit = *at >= '0' && *at <= '9';
        if (digit || (*at == '+' && length == 0))
            tidied[length++] = *at;
        else if (!strchr("-./() ", *at))
            return complaint;
        digits += digit ? 1 : 0;
    }
    *msisdn = tidied;
    return digits > 0 && digits <= MSISDN_DIGITS ? NULL : complaint;
}

static const struct field user_fields[] = {
    {ID_FIELD(struct user, id, "id")},
    {IDS_FIELD(struct user, other_ids, "otherIds"), .max_items = PERSON_MAX_IDS - 1},
    {IDS_FIELD(struct user, sip_identities, "sipIdentities"), .max_items = MOST_SIP_IDENTITIES},
    {FIELD(struct user, initial_label, "initialLabel", FIELD_TEXT)},
    {FIELD(struct user, msisdn, "msisdn", FIELD_TEXT), .tidy = msisdn_tidy},
    {FIELD(struct user, rights, "rights", FIELD_POINTER), .schema = &rights_schema},
    {FIELD(struct user, shares_with, "sharesWith", FIELD_POINTER), .schema = &targets_schema},
};
const struct schema user_schema = {SCHEMA(struct user, user_fields)};

struct strings user_differences(const struct user *a, const struct user *b, struct arena *arena)
{
    struct strings names = {0};
    struct buf packed = {0};
    for (size_t i = 0; i < COUNT_OF(user_fields); i++) {
        const struct schema member = {sizeof *a, &user_fields[i], 1};
        packed.length = 0;
        schema_pack(&member, a, &packed);
        size_t length = packed.length;
        schema_pack(&member, b, &packed);
        if (packed.length != 2 * length || memcmp(packed.data, packed.data + length, length) != 0)
            strings_add(&names, arena, user_fields[i].name);
    }
    buf_free(&packed);
    return names;
}
