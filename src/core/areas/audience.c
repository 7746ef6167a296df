#include "core/areas/audience.h"

#include "core/areas/area_table.h"

#include <stdio.h>

/* Each list is searched for each event and subscriber. A group stands for any number of desks. */
enum { MOST_NAMES = 100 };

struct deleted_area {
    const char *key;  /* its number modulo DELETED_AREAS_KEPT, so the newest replaces the oldest */
    int64_t number;   /* counts the deletions */
    struct area area; /* without its geometry */
    int64_t last_seq;
    int64_t forgotten_through; /* the `last_seq` of the one that it replaced */
};

static const struct field deleted_fields[] = {
    {FIELD(struct deleted_area, key, "key", FIELD_TEXT)},
    {FIELD(struct deleted_area, number, "number", FIELD_INT)},
    {FIELD(struct deleted_area, area, "area", FIELD_OBJECT), .schema = &area_schema},
    {FIELD(struct deleted_area, last_seq, "lastSeq", FIELD_INT)},
    {FIELD(struct deleted_area, forgotten_through, "forgottenThrough", FIELD_INT)},
};
static const struct schema deleted_schema = {SCHEMA(struct deleted_area, deleted_fields)};

struct deleted_areas {
    struct collection collection;
    struct table by_key;
    struct multimap by_id;
    int64_t count;
    int64_t forgotten_through; /* an event up to here may be of an area that is no longer kept */
};

static enum status check_names(const struct targets *names, const char *field, struct fault *fault)
{
    return names && targets_count(names) > MOST_NAMES
               ? fault_set(fault, STATUS_INVALID, field, "names more than %d", MOST_NAMES)
               : STATUS_OK;
}

enum status audience_check(const struct area *area, struct fault *fault)
{
    enum status status = check_names(area->shared_with, "sharedWith", fault);
    return status == STATUS_OK ? check_names(area->editors, "editors", fault) : status;
}

static bool is_among(const struct clearance *clearance, const struct targets *names)
{
    struct target_set *set = names ? target_set_over(names) : NULL;
    bool among = set && holder_is_among(clearance->core, &clearance->holder, set);
    free(set);
    return among;
}

static bool is_shared_with_all(const struct area *area)
{
    return !area->shared_with || area->shared_with->all;
}

bool audience_may_edit(const struct clearance *clearance, const struct area *area)
{
    return clearance_owns(clearance, &area->owner) || is_among(clearance, area->editors);
}

bool audience_may_see(const struct clearance *clearance, const struct area *area)
{
    return is_shared_with_all(area) || role_sees_everything(clearance->role, clearance->scope) ||
           is_among(clearance, area->shared_with) || audience_may_edit(clearance, area);
}

bool audience_may_hear(const struct areas *areas, const struct clearance *clearance,
                       const struct log_entry *entry)
{
    const struct zone *zone = table_get(&areas->zones, entry->subject);
    if (zone && entry->seq > zone->area->created_seq)
        return audience_may_see(clearance, zone->area);
    struct pointers namesakes = multimap_get(&areas->deleted->by_id, entry->subject);
    for (size_t i = 0; i < namesakes.count; i++) {
        const struct deleted_area *deleted = namesakes.items[i];
        if (entry->seq > deleted->area.created_seq && entry->seq <= deleted->last_seq)
            return audience_may_see(clearance, &deleted->area);
    }
    return entry->seq > areas->deleted->forgotten_through ||
           role_sees_everything(clearance->role, clearance->scope);
}

void audience_remember_deleted(struct areas *areas, const struct area *area)
{
    if (is_shared_with_all(area))
        return;
    struct deleted_areas *all = areas->deleted;
    struct journal *journal = areas->core->journal;
    char key[16];
    snprintf(key, sizeof key, "%d", (int)(++all->count % DELETED_AREAS_KEPT));
    const struct deleted_area *oldest = collection_newest(&all->collection, key);
    struct deleted_area deleted = {
        .key = key,
        .number = all->count,
        .area = {.id = area->id,
                 .owner = {area->owner.role, area->owner.id, .scope = area->owner.scope},
                 .shared_with = area->shared_with,
                 .editors = area->editors,
                 .created_seq = area->created_seq},
        .last_seq = journal_last_seq(journal),
        .forgotten_through = oldest ? oldest->last_seq : 0};
    journal_put(journal, &all->collection, key, &deleted);
}

void audience_erase_person(struct areas *areas, const struct person *person)
{
    struct arena arena = {0};
    struct keyed_records all = collection_all_newest(&areas->deleted->collection, &arena);
    for (size_t i = 0; i < all.count; i++) {
        struct deleted_area deleted = *(const struct deleted_area *)all.items[i].record;
        if (area_disown(&deleted.area, person))
            journal_put(areas->core->journal, &areas->deleted->collection, deleted.key, &deleted);
    }
    arena_free(&arena);
}

static void apply_deleted(struct collection *collection, const char *key, const void *record,
                          UNUSED time_ms now)
{
    struct deleted_areas *all = CONTAINER_OF(collection, struct deleted_areas, collection);
    struct deleted_area *old = table_remove(&all->by_key, key);
    if (old)
        multimap_remove(&all->by_id, old->area.id, old);
    free(old);
    if (!record)
        return;
    struct deleted_area *deleted = schema_clone(&deleted_schema, record);
    table_put(&all->by_key, deleted);
    multimap_add(&all->by_id, deleted->area.id, deleted);
    all->count = MAX_OF(all->count, deleted->number);
    all->forgotten_through = MAX_OF(all->forgotten_through, deleted->forgotten_through);
}

enum status audience_open(struct areas *areas, time_ms now, struct fault *fault)
{
    struct deleted_areas *all = areas->deleted = mem_alloc(sizeof *all);
    all->collection = (struct collection){.name = "deleted-areas",
                                          .schema = &deleted_schema,
                                          .apply = apply_deleted,
                                          .stored = &all->by_key};
    return journal_restore(areas->core->journal, &all->collection, now, fault);
}

void audience_close(struct areas *areas)
{
    if (!areas->deleted)
        return;
    multimap_free(&areas->deleted->by_id);
    table_free(&areas->deleted->by_key, free);
    free(areas->deleted);
}
