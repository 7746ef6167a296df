#include "core/audit.h"

#include "base/schema_json.h"
#include "base/table.h"
#include "core/journal.h"
#include "core/module.h"
#include "core/watcher.h"

#include <stdio.h>

/* In each window, an actor's first refusals of an action are listed, and the rest counted. */
enum { LISTED_REFUSALS = 10, MOST_FLOODS = 1000 };
#define FLOOD_WINDOW (10 * SECOND)

enum { LONGEST_DESCRIPTION = 4096 };

static const struct field entry_fields[] = {
    {FIELD(struct audit_entry, seq, "seq", FIELD_INT)},
    {FIELD(struct audit_entry, time, "time", FIELD_TIME)},
    {FIELD(struct audit_entry, actor, "actor", FIELD_TEXT)},
    {FIELD(struct audit_entry, role, "role", FIELD_TEXT)},
    {FIELD(struct audit_entry, action, "action", FIELD_TEXT)},
    {FIELD(struct audit_entry, outcome, "outcome", FIELD_TEXT)},
    {FIELD(struct audit_entry, targets, "targets", FIELD_TEXT), .list = true, .always = true},
    {FIELD(struct audit_entry, detail, "detail", FIELD_TEXT)},
    {FIELD(struct audit_entry, count, "count", FIELD_INT)},
};
const struct schema audit_entry_schema = {SCHEMA(struct audit_entry, entry_fields)};

/* One actor's refusals of one action. The count starts below zero, by those that are listed. */
struct flood {
    const char *key;
    struct audit_entry summary;
};

struct audit {
    struct core *core;
    struct arena arena; /* for one window */
    struct table floods;
    int64_t unwritten; /* for want of room in the queue, or through a failed write */
    struct timer window;
    struct watcher watcher;
};

static void open_window(struct audit *audit, time_ms now)
{
    if (!timer_is_running(&audit->window))
        timers_start(&audit->core->timers, &audit->window, now + FLOOD_WINDOW);
}

/* Counts the entries that were lost, for an "unrecorded" entry at the end of the window. */
static void on_lost(struct watcher *watcher, const struct audit_entry *entry, time_ms now)
{
    struct audit *audit = CONTAINER_OF(watcher, struct audit, watcher);
    audit->unwritten += entry->count;
    open_window(audit, now);
}

static void add_clause(struct buf *detail, const char *prefix, const char *text)
{
    if (text)
        buf_printf(detail, "%s%s%s", detail->length ? "; " : "", prefix, text);
}

/* A user may hold several tokens, and after a theft it matters which one was shown. */
static void write_entry(struct audit *audit, struct audit_entry entry, const char *token_id)
{
    static const char *const everyone = AUDIT_EVERYONE;
    struct buf detail = {0};
    if (entry.targets.count > AUDIT_MAX_TARGETS) {
        buf_printf(&detail, "%zu targets", entry.targets.count);
        entry.targets = (struct strings){&everyone, 1};
    }
    add_clause(&detail, "", entry.detail);
    add_clause(&detail, "with token ", token_id);
    entry.detail = detail.length ? buf_text(&detail) : NULL;
    journal_audit(audit->core->journal, &audit_entry_schema, &entry);
    buf_free(&detail);
}

static struct audit_entry entry_of(const struct call *call, const char *action, const char *outcome)
{
    const char *role = call->who.role == ROLE_NONE ? NULL : role_names[call->who.role];
    return (struct audit_entry){.time = call->now,
                                .actor = call->who.id,
                                .role = role,
                                .action = action,
                                .outcome = outcome,
                                .count = 1};
}

const char *audit_describe(struct arena *arena, const char *lead, const struct schema *schema,
                           const void *object)
{
    struct buf json = {0};
    schema_write(&json, NULL, schema, object);
    const char *detail = json.length <= LONGEST_DESCRIPTION
                             ? arena_printf(arena, "%s %s", lead, buf_text(&json))
                             : arena_printf(arena, "%s of %zu bytes", lead, json.length);
    buf_free(&json);
    return detail;
}

void audit_note(struct core *core, const struct call *call, const char *action,
                struct strings targets, const char *detail)
{
    struct audit_entry entry = entry_of(call, action, "ok");
    entry.targets = targets;
    entry.detail = detail;
    write_entry(core->audit, entry, call->who.token_id);
}

void audit_note_locations(struct core *core, struct call *call, const char *action,
                          const struct location *locations, size_t count)
{
    struct table seen = {0};
    struct strings ids = {0};
    for (size_t i = 0; i < count; i++) {
        if (locations[i].ids.count && !table_put(&seen, (void *)locations[i].ids.items))
            strings_add(&ids, &call->arena, locations[i].ids.items[0]);
    }
    table_free(&seen, NULL);
    if (ids.count)
        audit_note(core, call, action, ids, NULL);
}

static struct flood *flood_of(struct audit *audit, const struct call *call, const char *action)
{
    struct audit_entry summary = entry_of(call, action, "refused");
    char key[384];
    snprintf(key, sizeof key, "%s\n%s", action, summary.actor ? summary.actor : "");
    if (!table_get(&audit->floods, key) && audit->floods.count >= MOST_FLOODS) {
        summary = (struct audit_entry){.action = AUDIT_EVERYONE, .outcome = "refused"};
        key[0] = '\0';
    }
    struct flood *flood = table_get(&audit->floods, key);
    if (!flood) {
        flood = arena_alloc(&audit->arena, sizeof *flood);
        *flood = (struct flood){arena_strdup(&audit->arena, key), summary};
        flood->summary.actor = arena_strdup(&audit->arena, summary.actor);
        flood->summary.action = arena_strdup(&audit->arena, summary.action);
        flood->summary.detail = "further refusals, counted together";
        flood->summary.count = -LISTED_REFUSALS;
        table_put(&audit->floods, flood);
    }
    return flood;
}

void audit_refusal(struct core *core, const struct call *call, const char *action,
                   struct strings targets, const char *cause)
{
    open_window(core->audit, call->now);
    if (++flood_of(core->audit, call, action)->summary.count > 0)
        return;
    struct audit_entry entry = entry_of(call, action, "refused");
    entry.targets = targets;
    entry.detail = cause;
    write_entry(core->audit, entry, call->who.token_id);
}

enum status audit_forbid(struct core *core, struct call *call, const char *action,
                         struct strings targets, const char *cause)
{
    audit_refusal(core, call, action, targets, cause);
    return fault_set(&call->fault, STATUS_FORBIDDEN, NULL, "%s", cause);
}

static void summarise(struct core *core, time_ms now)
{
    struct audit *audit = core->audit;
    int64_t unwritten = audit->unwritten;
    audit->unwritten = 0;
    timers_stop(&core->timers, &audit->window);
    struct flood *flood;
    TABLE_FOR_EACH (flood, &audit->floods) {
        flood->summary.time = now;
        if (flood->summary.count > 0)
            write_entry(audit, flood->summary, NULL);
    }
    if (unwritten)
        write_entry(audit,
                    (struct audit_entry){.time = now,
                                         .action = AUDIT_EVERYONE,
                                         .outcome = "unrecorded",
                                         .detail = "the database could not take them",
                                         .count = unwritten},
                    NULL);
    table_free(&audit->floods, NULL);
    arena_free(&audit->arena);
}

static void on_window(struct timer *timer, time_ms now)
{
    summarise(CONTAINER_OF(timer, struct audit, window)->core, now);
}

static enum status open_audit(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->audit = mem_alloc(sizeof *core->audit);
    *core->audit =
        (struct audit){.core = core, .window.fire = on_window, .watcher.audit_lost = on_lost};
    list_append(&core->watchers, &core->audit->watcher.link);
    return STATUS_OK;
}

static void close_audit(struct core *core)
{
    list_remove(&core->watchers, &core->audit->watcher.link);
    timers_stop(&core->timers, &core->audit->window);
    table_free(&core->audit->floods, NULL);
    arena_free(&core->audit->arena);
    free(core->audit);
}

const struct module audit_module = {.open = open_audit, .close = close_audit, .drain = summarise};
