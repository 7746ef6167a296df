/*
 * Each membership is a record of its own, so that one change to a large group is one small write.
 */
#include "core/rosters.h"

#include "base/multimap.h"
#include "core/audit.h"
#include "core/id.h"
#include "core/journal.h"
#include "core/module.h"
#include "core/users/people.h"
#include "core/users/rights.h"
#include "core/watcher.h"

static const struct field roster_fields[] = {
    {ID_FIELD(struct roster, id, "id")},
    {IDS_FIELD(struct roster, members, "members"), .always = true},
};
const struct schema roster_schema = {SCHEMA(struct roster, roster_fields)};

static const struct field patch_fields[] = {
    {IDS_FIELD(struct roster_patch, add, "add")},
    {IDS_FIELD(struct roster_patch, remove, "remove")},
};
const struct schema roster_patch_schema = {SCHEMA(struct roster_patch, patch_fields)};

/* The key is the roster's ID, a line feed, and the member's. With no member it is the roster. */
static const struct field membership_fields[] = {
    {ID_FIELD(struct membership, roster, "roster")},
    {ID_FIELD(struct membership, member, "member")},
};
static const struct schema membership_schema = {SCHEMA(struct membership, membership_fields)};

struct name {
    const char *text;
};

struct roll {
    char *id;
    struct table members; /* struct name */
};

struct roster_kind {
    const char *noun, *collection;
    const char *reading, *changing; /* audit actions */
};

struct rosters {
    struct core *core;
    const struct roster_kind *kind;
    struct collection collection;
    struct table rolls;
    struct multimap by_member; /* the IDs of rolls */
    size_t memberships;
};

static struct name *name_new(const char *text)
{
    static const struct field field = {FIELD(struct name, text, NULL, FIELD_TEXT)};
    return schema_clone(&(struct schema){sizeof(struct name), &field, 1}, &(struct name){text});
}

static void roll_free(void *item)
{
    struct roll *roll = item;
    table_free(&roll->members, free);
    free(roll->id);
    free(roll);
}

static void enrol(struct rosters *rosters, const struct membership *membership, time_ms now)
{
    struct roll *roll = table_get(&rosters->rolls, membership->roster);
    if (!roll) {
        roll = mem_alloc(sizeof *roll);
        roll->id = mem_strdup(membership->roster);
        table_put(&rosters->rolls, roll);
    }
    if (!membership->member || table_get(&roll->members, membership->member))
        return;
    table_put(&roll->members, name_new(membership->member));
    multimap_add(&rosters->by_member, membership->member, roll->id);
    rosters->memberships++;
    WATCHERS_TELL(rosters->core, person_changed, membership->member, now);
}

static void strike_off(struct rosters *rosters, const struct membership *membership, time_ms now)
{
    struct roll *roll = table_get(&rosters->rolls, membership->roster);
    if (roll && !*membership->member && roll->members.count == 0) {
        roll_free(table_remove(&rosters->rolls, roll->id));
    } else if (roll && table_get(&roll->members, membership->member)) {
        free(table_remove(&roll->members, membership->member));
        multimap_remove(&rosters->by_member, membership->member, roll->id);
        rosters->memberships--;
        WATCHERS_TELL(rosters->core, person_changed, membership->member, now);
    }
}

static void apply_membership(struct collection *collection, const char *key, const void *record,
                             time_ms now)
{
    struct rosters *rosters = CONTAINER_OF(collection, struct rosters, collection);
    if (record) {
        enrol(rosters, record, now);
        return;
    }
    char *roster = mem_strdup(key);
    struct span member = span_of(roster);
    roster[span_cut(&member, '\n').length] = '\0';
    strike_off(rosters, &(struct membership){roster, member.length ? member.data : ""}, now);
    free(roster);
}

struct strings rosters_members(const struct rosters *rosters, const char *id, struct arena *arena)
{
    const struct roll *roll = table_get(&rosters->rolls, id);
    if (!roll || roll->members.count == 0)
        return (struct strings){0};
    struct page all = table_page(&roll->members, arena,
                                 (struct page_request){.limit = roll->members.count}, NULL, NULL);
    const char **members = arena_alloc(arena, all.count * sizeof *members);
    for (size_t i = 0; i < all.count; i++)
        members[i] = ((const struct name *)all.items[i])->text;
    return (struct strings){members, all.count};
}

struct strings rosters_holding(const struct rosters *rosters, const char *member)
{
    struct pointers ids = multimap_get(&rosters->by_member, member);
    return (struct strings){(const char *const *)ids.items, ids.count};
}

static void write_membership(struct rosters *rosters, struct call *call,
                             const struct membership *membership, bool present)
{
    const char *key = arena_printf(&call->arena, "%s\n%s", membership->roster,
                                   membership->member ? membership->member : "");
    journal_put(rosters->core->journal, &rosters->collection, key, present ? membership : NULL);
}

void rosters_write(struct rosters *rosters, struct call *call, const struct membership *membership,
                   bool present)
{
    const char *own_key = arena_printf(&call->arena, "%s\n", membership->roster);
    const struct record_change *pending =
        journal_pending(rosters->core->journal, &rosters->collection, own_key);
    if (present && !(pending && pending->record))
        write_membership(rosters, call, &(struct membership){membership->roster}, true);
    write_membership(rosters, call, membership, present);
}

static void write_members(struct rosters *rosters, struct call *call, const char *id,
                          struct strings members, bool present)
{
    STRINGS_FOR_EACH (member, members)
        write_membership(rosters, call, &(struct membership){id, member}, present);
}

/* Removes all but `kept`: also those whose joining is still on its way to the disk. */
static void write_removals(struct rosters *rosters, struct call *call, const char *id,
                           struct strings kept)
{
    struct strings gone = {0};
    struct table keep = {0};
    for (size_t i = 0; i < kept.count; i++)
        table_put(&keep, (void *)&kept.items[i]);
    struct strings members = rosters_members(rosters, id, &call->arena);
    STRINGS_FOR_EACH (member, members) {
        if (!table_get(&keep, member))
            strings_add(&gone, &call->arena, member);
    }
    struct record_changes pending =
        journal_all_pending(rosters->core->journal, &rosters->collection, &call->arena);
    for (size_t i = 0; i < pending.count; i++) {
        const struct membership *joining = pending.items[i]->record;
        if (joining && joining->member && text_equals(joining->roster, id) &&
            !table_get(&keep, joining->member))
            strings_add(&gone, &call->arena, joining->member);
    }
    table_free(&keep, NULL);
    write_members(rosters, call, id, gone, false);
}

enum status rosters_admit(const struct rosters *rosters, struct call *call, size_t more)
{
    const struct core *core = rosters->core;
    if (more && rosters->rolls.count + rosters->memberships + more > core->settings->limits.records)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many %s members",
                         rosters->kind->noun);
    return journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
}

/* What every operation on one roster begins with. */
static enum status begin(const struct rosters *rosters, struct call *call, const char *action,
                         const char **id)
{
    enum status status = rights_require_role(rosters->core, call, ROLE_SERVER, action);
    return status == STATUS_OK ? id_vet(rosters->core, call, "id", id) : status;
}

static enum status begin_on_existing(const struct rosters *rosters, struct call *call,
                                     const char *action, const char **id)
{
    enum status status = begin(rosters, call, action, id);
    if (status == STATUS_OK && !table_get(&rosters->rolls, *id))
        return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such %s",
                         rosters->kind->noun);
    return status;
}

static void note(const struct rosters *rosters, struct call *call, const char *id,
                 struct strings members, const char *what)
{
    struct targets targets = {.ids = members, .groups = {&id, 1}};
    audit_note_targets(rosters->core, call, rosters->kind->changing, &targets, what);
}

static enum status conclude(const struct rosters *rosters, struct call *call, const char *id,
                            struct strings members, const char *what)
{
    note(rosters, call, id, members, what);
    return journal_await(rosters->core->journal, call);
}

enum status rosters_put(struct rosters *rosters, struct call *call, const struct roster *roster,
                        bool *created)
{
    struct roster vetted = *roster;
    enum status status = begin(rosters, call, rosters->kind->changing, &vetted.id);
    if (status == STATUS_OK)
        status = ids_vet(rosters->core, call, "members", &vetted.members);
    if (status == STATUS_OK)
        status = rosters_admit(rosters, call, vetted.members.count + 1);
    if (status != STATUS_OK)
        return status;
    *created = !table_get(&rosters->rolls, vetted.id);
    write_membership(rosters, call, &(struct membership){vetted.id}, true);
    write_removals(rosters, call, vetted.id, vetted.members);
    write_members(rosters, call, vetted.id, vetted.members, true);
    return conclude(rosters, call, vetted.id, vetted.members, "replaced");
}

enum status rosters_patch(struct rosters *rosters, struct call *call, const char *id,
                          const struct roster_patch *patch)
{
    struct roster_patch vetted;
    enum status status = begin_on_existing(rosters, call, rosters->kind->changing, &id);
    if (status == STATUS_OK)
        status = input_vet(rosters->core, call, &roster_patch_schema, patch, &vetted);
    if (status == STATUS_OK)
        status = rosters_admit(rosters, call, vetted.add.count);
    if (status != STATUS_OK)
        return status;
    write_membership(rosters, call, &(struct membership){id}, true);
    write_members(rosters, call, id, vetted.add, true);
    write_members(rosters, call, id, vetted.remove, false);
    if (vetted.remove.count)
        note(rosters, call, id, vetted.remove, "members removed");
    return conclude(rosters, call, id, vetted.add, "members added");
}

enum status rosters_remove(struct rosters *rosters, struct call *call, const char *id)
{
    enum status status = begin_on_existing(rosters, call, rosters->kind->changing, &id);
    if (status == STATUS_OK)
        status = rosters_admit(rosters, call, 0);
    if (status != STATUS_OK)
        return status;
    write_removals(rosters, call, id, (struct strings){0});
    write_membership(rosters, call, &(struct membership){id}, false);
    return conclude(rosters, call, id, NOBODY, "removed");
}

enum status rosters_get(struct rosters *rosters, struct call *call, const char *id,
                        struct roster *roster)
{
    enum status status = begin_on_existing(rosters, call, rosters->kind->reading, &id);
    if (status == STATUS_OK)
        *roster = (struct roster){id, rosters_members(rosters, id, &call->arena)};
    return status;
}

static void find_rolls_of(const struct rosters *rosters, const char *member, struct table *found)
{
    struct person person;
    people_find(rosters->core, member, &person);
    STRINGS_FOR_EACH (id, person_ids(&person)) {
        struct strings holding = rosters_holding(rosters, id);
        STRINGS_FOR_EACH (roll, holding)
            table_put(found, table_get(&rosters->rolls, roll));
    }
}

enum status rosters_list(struct rosters *rosters, struct call *call, struct strings members,
                         struct page_request request, struct page *page)
{
    enum status status =
        rights_require_role(rosters->core, call, ROLE_SERVER, rosters->kind->reading);
    if (status == STATUS_OK)
        status = ids_vet(rosters->core, call, "member", &members);
    if (status != STATUS_OK)
        return status;
    struct table found = {0};
    STRINGS_FOR_EACH (member, members)
        find_rolls_of(rosters, member, &found);
    *page = table_page(members.count ? &found : &rosters->rolls, &call->arena, request, NULL, NULL);
    table_free(&found, NULL);
    for (size_t i = 0; i < page->count; i++) {
        const struct roll *roll = page->items[i];
        struct roster roster = {roll->id, rosters_members(rosters, roll->id, &call->arena)};
        page->items[i] = arena_memdup(&call->arena, &roster, sizeof roster);
    }
    return STATUS_OK;
}

static struct rosters *rosters_new(struct core *core, const struct roster_kind *kind)
{
    struct rosters *rosters = mem_alloc(sizeof *rosters);
    *rosters =
        (struct rosters){core, kind, {kind->collection, &membership_schema, apply_membership}};
    return rosters;
}

static void rosters_free(struct rosters *rosters)
{
    multimap_free(&rosters->by_member);
    table_free(&rosters->rolls, roll_free);
    free(rosters);
}

static void erase_person(struct core *core, const struct person *person, UNUSED time_ms now)
{
    struct rosters *const both[] = {core->groups, core->aliases};
    struct call scratch = {0};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        STRINGS_FOR_EACH (id, person_ids(person)) {
            struct strings holding = rosters_holding(both[i], id);
            STRINGS_FOR_EACH (roster, holding)
                write_membership(both[i], &scratch, &(struct membership){roster, id}, false);
        }
    }
    arena_free(&scratch.arena);
}

static enum status open_rosters(struct core *core, time_ms now, struct fault *fault)
{
    static const struct roster_kind group = {"group", "groups", "group.read", "group.change"};
    static const struct roster_kind alias = {"alias", "aliases", "alias.read", "alias.change"};
    core->groups = rosters_new(core, &group);
    core->aliases = rosters_new(core, &alias);
    enum status status = journal_restore(core->journal, &core->groups->collection, now, fault);
    if (status != STATUS_OK)
        return status;
    return journal_restore(core->journal, &core->aliases->collection, now, fault);
}

static void close_rosters(struct core *core)
{
    rosters_free(core->groups);
    rosters_free(core->aliases);
}

const struct module rosters_module = {open_rosters, close_rosters, .erase_person = erase_person};
