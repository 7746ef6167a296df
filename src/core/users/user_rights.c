#include "core/users/user_rights.h"

const char *const right_names[RIGHT_COUNT] = {
    [RIGHT_LOCATE] = "locate", [RIGHT_HISTORY] = "history",         [RIGHT_CONFIGURE] = "configure",
    [RIGHT_LABEL] = "label",   [RIGHT_ACKNOWLEDGE] = "acknowledge", [RIGHT_SUBSCRIBE] = "subscribe",
    [RIGHT_REPORT] = "report", [RIGHT_MEMBERSHIP] = "membership",
};

#define RIGHT(member, type) \
    FIELD(struct user_rights, member, #member, type), .schema = &targets_schema

static const struct field rights_fields[] = {
    [RIGHT_LOCATE] = {RIGHT(locate, FIELD_OBJECT)},
    [RIGHT_HISTORY] = {RIGHT(history, FIELD_OBJECT)},
    [RIGHT_CONFIGURE] = {RIGHT(configure, FIELD_OBJECT)},
    [RIGHT_LABEL] = {RIGHT(label, FIELD_OBJECT)},
    [RIGHT_ACKNOWLEDGE] = {RIGHT(acknowledge, FIELD_POINTER)},
    {FIELD(struct user_rights, subscribe, "subscribe", FIELD_BOOL)},
    {FIELD(struct user_rights, history_since_joining, "historySinceJoining", FIELD_BOOL)},
};
const struct schema user_rights_schema = {SCHEMA(struct user_rights, rights_fields)};

const struct targets *user_rights_over(const struct user_rights *rights, enum right right)
{
    if (right == RIGHT_ACKNOWLEDGE)
        return rights->acknowledge ? rights->acknowledge : &rights->locate;
    return (const void *)((const char *)rights + rights_fields[right].offset);
}

bool user_rights_are_empty(const struct user_rights *rights)
{
    for (enum right right = 0; right < RIGHT_SUBSCRIBE; right++) {
        if (!targets_are_empty(user_rights_over(rights, right)))
            return false;
    }
    return !rights->subscribe;
}

static struct target_set *set_of(struct right_sets *sets, const struct targets *sum,
                                 struct arena *arena)
{
    const struct targets unique = targets_unique(sum, arena);
    sets->name_count += targets_count(&unique);
    return targets_are_empty(&unique) ? NULL : target_set_new(&unique);
}

struct right_sets *right_sets_new(const struct user_rights *const *each, size_t count)
{
    struct right_sets *sets = mem_alloc(sizeof *sets);
    struct arena arena = {0};
    struct targets sums[RIGHT_SUBSCRIBE] = {0}, whole_history = {0};
    for (size_t i = 0; i < count; i++) {
        for (enum right right = 0; right < RIGHT_SUBSCRIBE; right++)
            targets_add(&sums[right], user_rights_over(each[i], right), &arena);
        struct targets unbounded = each[i]->history;
        if (each[i]->history_since_joining)
            unbounded.groups = unbounded.aliases = (struct strings){0};
        targets_add(&whole_history, &unbounded, &arena);
        sets->subscribe |= each[i]->subscribe;
    }
    for (enum right right = 0; right < RIGHT_SUBSCRIBE; right++)
        sets->over[right] = set_of(sets, &sums[right], &arena);
    sets->whole_history = set_of(sets, &whole_history, &arena);
    arena_free(&arena);
    return sets;
}

void right_sets_free(struct right_sets *sets)
{
    if (!sets)
        return;
    for (enum right right = 0; right < RIGHT_SUBSCRIBE; right++)
        free(sets->over[right]);
    free(sets->whole_history);
    free(sets);
}
