#include "core/units/units.h"

#include "base/table.h"
#include "core/module.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

struct units {
    const struct core *core;
    struct table by_owner; /* the newest unit of each */
    struct unit **by_number;
    size_t capacity, count;
    uint32_t end;
    uint32_t *vacant; /* numbers below `end` that may be given again */
    size_t vacant_count, vacant_capacity;
};

struct unit_walk units_of(const struct units *units, const struct person *person)
{
    return (struct unit_walk){units, person_ids(person)};
}

struct unit *unit_walk_next(struct unit_walk *walk)
{
    for (; !walk->next && walk->ids.count > 0; walk->ids.count--)
        walk->next = table_get(&walk->units->by_owner, *walk->ids.items++);
    struct unit *unit = walk->next;
    walk->next = unit ? unit->sibling : NULL;
    return unit;
}

struct unit *units_find(const struct units *units, const struct person *person, const char *ue)
{
    struct unit_walk walk = units_of(units, person);
    struct unit *unit = unit_walk_next(&walk);
    while (unit && strcmp(unit->ue, ue) != 0)
        unit = unit_walk_next(&walk);
    return unit;
}

void units_prefetch(const struct units *units, const char *owner)
{
    table_prefetch(&units->by_owner, owner);
}

struct unit *units_at(const struct units *units, uint32_t number)
{
    return number < units->end ? units->by_number[number] : NULL;
}

struct unit *units_of_entry(const struct units *units, const struct log_entry *entry)
{
    struct unit *unit = units_at(units, entry->unit);
    return unit && text_equals(unit->owner, entry->owner) ? unit : NULL;
}

uint32_t units_end(const struct units *units)
{
    return units->end;
}

size_t units_count(const struct units *units)
{
    return units->count;
}

bool units_user_is_at_limit(const struct units *units, const struct person *person)
{
    size_t own = 0;
    for (struct unit_walk walk = units_of(units, person); unit_walk_next(&walk);)
        own++;
    return own >= units->core->settings->limits.units_per_user;
}

enum status units_admit(const struct units *units, const struct person *person, struct fault *fault)
{
    const struct limits *limits = &units->core->settings->limits;
    if (units->count >= limits->units)
        return fault_set(fault, STATUS_BUSY, NULL, "the limit of %zu units is reached",
                         limits->units);
    if (units_user_is_at_limit(units, person))
        return fault_set(fault, STATUS_BUSY, "ue", "the limit of %zu UEs for one user is reached",
                         limits->units_per_user);
    return STATUS_OK;
}

struct unit *units_add_as(struct units *units, uint32_t number, const char *owner, const char *ue)
{
    assert(!units_at(units, number));
    size_t owner_size = strlen(owner) + 1, ue_size = strcmp(owner, ue) != 0 ? strlen(ue) + 1 : 0;
    struct unit *unit = mem_alloc(sizeof *unit + owner_size + ue_size);
    char *texts = (char *)(unit + 1);
    unit->owner = memcpy(texts, owner, owner_size);
    unit->ue = ue_size ? memcpy(texts + owner_size, ue, ue_size) : unit->owner;
    unit->number = number;
    unit->sibling = table_put(&units->by_owner, unit);
    units->end = MAX_OF(units->end, number + 1);
    units->by_number =
        mem_grow(units->by_number, &units->capacity, units->end, sizeof *units->by_number);
    units->by_number[number] = unit;
    units->count++;
    return unit;
}

struct unit *units_obtain(struct units *units, const struct person *person, const char *ue)
{
    struct unit *unit = units_find(units, person, ue);
    if (unit)
        return unit;
    return units_add_as(units,
                        units->vacant_count ? units->vacant[--units->vacant_count] : units->end,
                        person->ids[0], ue);
}

void units_release_number(struct units *units, uint32_t number)
{
    assert(!units_at(units, number));
    units->vacant =
        mem_grow(units->vacant, &units->vacant_capacity, units->vacant_count + 1, sizeof number);
    units->vacant[units->vacant_count++] = number;
}

struct unit_key unit_key(uint32_t number)
{
    struct unit_key key;
    snprintf(key.text, sizeof key.text, "%" PRIu32, number);
    return key;
}

uint32_t unit_of_key(const char *key)
{
    return (uint32_t)strtoul(key, NULL, 10);
}

void units_remove(struct units *units, struct unit *unit)
{
    struct unit *first = table_remove(&units->by_owner, unit->owner), **link = &first;
    while (*link != unit)
        link = &(*link)->sibling;
    *link = unit->sibling;
    if (first)
        table_put(&units->by_owner, first);
    units->by_number[unit->number] = NULL;
    units->count--;
    free(unit);
}

static void forget_unit(struct core *core, struct unit *unit, UNUSED time_ms now)
{
    units_remove(core->units, unit);
}

static enum status open_units(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->units = mem_alloc(sizeof *core->units);
    core->units->core = core;
    return STATUS_OK;
}

static void close_units(struct core *core)
{
    struct units *units = core->units;
    for (uint32_t number = 0; number < units->end; number++) {
        if (units->by_number[number])
            free(units->by_number[number]->packed);
        free(units->by_number[number]);
    }
    table_free(&units->by_owner, NULL);
    free(units->by_number);
    free(units->vacant);
    free(units);
}

const struct module units_module = {
    .open = open_units, .close = close_units, .forget_unit = forget_unit};
