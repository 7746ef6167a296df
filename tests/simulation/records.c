/*
 * What callers were told of their writes. A record must be as the last acknowledged write left it,
 * or as a later one that failed or got no answer would have.
 */
#include "control_room.h"
#include "core/admin/label_operations.h"
#include "core/areas/areas.h"
#include "core/clients/configurations/configurations.h"
#include "core/feeds/subscriptions.h"

#include <string.h>

struct write {
    struct list_link link;
    struct record *record;
    int version;
    time_ms expires_at;
    enum status status;
};

static const char *const kind_names[] = {"label rule", "area", "subscription", "configuration"};

static struct list records;

struct record *record_new(enum record_kind kind, const char *id, struct wearer *owner)
{
    struct record *record = NEW(struct record);
    *record = (struct record){.kind = kind, .id = id, .owner = owner};
    list_append(&records, &record->link);
    return record;
}

static int concerned(const struct record *record)
{
    return record->owner ? record->owner->number : EVERYONE;
}

static void on_answer(void *arg, enum status status)
{
    struct write *write = arg;
    struct record *record = write->record;
    write->status = status;
    record->deleted |=
        record->kind == RECORD_SUBSCRIPTION && !write->version && status == STATUS_OK;
    if (status != STATUS_OK)
        story(concerned(record), "version %d of %s %s is answered: %s", write->version,
              kind_names[record->kind], record->id, answer_name(status));
}

struct call *record_call(struct record *record, struct principal who, int version,
                         time_ms expires_at)
{
    struct write *write = NEW(struct write);
    *write = (struct write){{0}, record, version, expires_at, NO_ANSWER};
    list_append(&record->writes, &write->link);
    story(concerned(record), "%s %s %s %s (version %d)", who.id, version ? "writes" : "removes",
          kind_names[record->kind], record->id, version);
    return server_call(who, on_answer, write);
}

bool record_was_stored(const struct record *record)
{
    FOR_EACH (struct write, write, &record->writes) {
        if (write->version && write->status == STATUS_OK)
            return true;
    }
    return false;
}

/* The number at the end of a text such as "sim:4/17". */
static int version_in(const char *text)
{
    return (int)strtol(strrchr(text, '/') + 1, NULL, 10);
}

static int label_version(const char *id)
{
    struct page page;
    labels_find(server.core, server_query(ADMIN), (struct strings){0}, (struct strings){0}, WHOLE,
                &page);
    for (size_t i = 0; i < page.count; i++) {
        const struct label_rule *rule = page.items[i];
        if (text_equals(rule->id ? rule->id : rule->initial, id))
            return version_in(rule->temporary);
    }
    return 0;
}

int record_version_shown(const struct record *record)
{
    const struct core *core = server.core;
    const struct area *area;
    const struct configuration *configuration;
    struct subscription_view view;
    struct call *call = server_query(ADMIN);
    if (record->kind == RECORD_LABEL)
        return label_version(record->id);
    if (record->kind == RECORD_AREA && areas_get(core->areas, call, record->id, &area) == STATUS_OK)
        return version_in(area->name);
    if (record->kind == RECORD_SUBSCRIPTION &&
        subscriptions_get(core->subscriptions, call, record->id, &view) == STATUS_OK)
        return version_in(view.subscription.callback);
    if (record->kind == RECORD_CONFIGURATION &&
        configurations_get(core->configurations, call, record->id, &configuration) == STATUS_OK)
        return (int)configuration->normal.triggers.items[0].seconds;
    return 0;
}

static bool may_show(const struct record *record, int version)
{
    bool possible = version == 0;
    FOR_EACH (struct write, write, &record->writes) {
        bool expired = write->expires_at && write->expires_at <= sim.now;
        bool matches = version == (expired ? 0 : write->version);
        if (write->status == STATUS_OK)
            possible = matches;
        else if (write->status == STATUS_FAILED || write->status == NO_ANSWER)
            possible |= matches;
    }
    return record->deleted ? version == 0 : possible;
}

void check_records(void)
{
    FOR_EACH (struct record, record, &records) {
        if (!record->writes.count || (record->owner && record->owner->erased_as))
            continue;
        int version = record_version_shown(record);
        expect(CHECK_RECORDS, may_show(record, version), concerned(record),
               "%s %s is at version %d", kind_names[record->kind], record->id, version);
    }
}
