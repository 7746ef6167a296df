#include "core/users/people.h"

#include "core/users/directory.h"
#include "core/id.h"
#include "core/journal.h"
#include "core/module.h"
#include "core/watcher.h"

/* Kept under each of its IDs. */
struct link {
    const char *id;
    struct strings ids;
};

static const struct field link_fields[] = {
    {ID_FIELD(struct link, id, "id")},
    {IDS_FIELD(struct link, ids, "ids")},
};
static const struct schema link_schema = {SCHEMA(struct link, link_fields)};

struct people {
    struct core *core;
    struct collection collection;
    struct table links;
};

static bool add_id(struct person *person, const char *id)
{
    if (strings_contain(person_ids(person), id))
        return true;
    if (person->id_count == PERSON_MAX_IDS)
        return false;
    person->ids[person->id_count++] = id;
    return true;
}

static bool lists_other_ids(const struct directory_entry *entry)
{
    return entry && entry->user.other_ids.count > 0;
}

static void take_entry(struct person *person, const struct directory_entry *entry)
{
    person->entry = entry;
    add_id(person, entry->user.id);
    STRINGS_FOR_EACH (id, entry->user.other_ids)
        add_id(person, id);
}

/* A link holds as long as the directory has said nothing against it. */
static bool take_link(const struct core *core, const struct link *link, struct person *person)
{
    const struct directory_entry *only = NULL;
    STRINGS_FOR_EACH (id, link->ids) {
        const struct directory_entry *entry = directory_by_id(core->directory, id);
        if (entry && (only || lists_other_ids(entry)))
            return false;
        only = entry ? entry : only;
    }
    if (only)
        take_entry(person, only);
    STRINGS_FOR_EACH (id, link->ids)
        add_id(person, id);
    return true;
}

void people_find(const struct core *core, const char *id, struct person *person)
{
    person->id_count = 0;
    person->entry = NULL;
    const struct link *link = table_get(&core->people->links, id);
    if (link && take_link(core, link, person))
        return;
    const struct directory_entry *entry = directory_by_id(core->directory, id);
    if (entry)
        take_entry(person, entry);
    else
        add_id(person, id);
}

static bool merge(struct person *person, const struct person *other)
{
    if (other->entry && person->entry && other->entry != person->entry)
        return false;
    struct person merged = other->entry && !person->entry ? *other : *person;
    const struct person *both[] = {person, other};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        STRINGS_FOR_EACH (id, person_ids(both[i])) {
            if (!add_id(&merged, id))
                return false;
        }
    }
    *person = merged;
    return true;
}

bool people_gather(const struct core *core, struct strings ids, struct person *person)
{
    people_find(core, ids.items[0], person);
    for (size_t i = 1; i < ids.count; i++) {
        if (strings_contain(person_ids(person), ids.items[i]))
            continue;
        struct person other;
        people_find(core, ids.items[i], &other);
        if (!merge(person, &other)) {
            people_find(core, ids.items[0], person);
            return false;
        }
    }
    return true;
}

void people_remember(struct core *core, const struct person *person)
{
    if (person->id_count < 2 || lists_other_ids(person->entry))
        return;
    struct people *people = core->people;
    STRINGS_FOR_EACH (id, person_ids(person)) {
        const struct link *known = table_get(&people->links, id);
        bool room = known || people->links.count < core->settings->limits.records;
        if (room && (!known || known->ids.count != person->id_count))
            journal_put(core->journal, &people->collection, id,
                        &(struct link){id, person_ids(person)});
    }
}

void people_forget(struct core *core, const char *id)
{
    const struct link *link = table_get(&core->people->links, id);
    if (!link)
        return;
    STRINGS_FOR_EACH (linked, link->ids)
        journal_put(core->journal, &core->people->collection, linked, NULL);
}

bool people_admit(const struct core *core, const struct person *person)
{
    return person->entry || core->settings->unknown_users == UNKNOWN_USERS_ACCEPT;
}

const char *person_default_ue(const struct person *person)
{
    bool has_identity = person->entry && person->entry->user.sip_identities.count > 0;
    return has_identity ? person->entry->user.sip_identities.items[0] : person->ids[0];
}

const char *person_initial_label(const struct person *person)
{
    return person->entry ? person->entry->user.initial_label : NULL;
}

static void apply_link(struct collection *collection, const char *id, const void *record,
                       time_ms now)
{
    struct people *people = CONTAINER_OF(collection, struct people, collection);
    free(table_remove(&people->links, id));
    if (record)
        table_put(&people->links, schema_clone(&link_schema, record));
    WATCHERS_TELL(people->core, person_changed, id, now);
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    STRINGS_FOR_EACH (id, person_ids(person))
        people_forget(core, id);
}

static enum status open_people(struct core *core, time_ms now, struct fault *fault)
{
    core->people = mem_alloc(sizeof *core->people);
    *core->people = (struct people){core, {"links", &link_schema, apply_link}};
    return journal_restore(core->journal, &core->people->collection, now, fault);
}

static void close_people(struct core *core)
{
    table_free(&core->people->links, free);
    free(core->people);
}

const struct module people_module = {open_people, close_people, .erase_person = erase_person};
