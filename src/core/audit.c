#include "core/audit.h"

#include "base/table.h"
#include "core/journal.h"
#include "core/module.h"

#include <stdio.h>

/* In each window, an actor's first refusals of an action are listed, and the rest counted. */
enum { LISTED_REFUSALS = 10, MOST_FLOODS = 1000 };
#define FLOOD_WINDOW (10 * SECOND)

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
};

static void open_window(struct audit *audit, time_ms now)
{
    if (!timer_is_running(&audit->window))
        timers_start(&audit->core->timers, &audit->window, now + FLOOD_WINDOW);
}

void audit_note_lost(struct core *core, const struct audit_entry *entries, size_t count,
                     time_ms now)
{
    for (size_t i = 0; i < count; i++) {
        core->audit->unwritten += entries[i].count;
        open_window(core->audit, now);
    }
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
    if (!journal_audit(audit->core->journal, &entry))
        audit_note_lost(audit->core, &entry, 1, entry.time);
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

void audit_note(struct core *core, const struct call *call, const char *action,
                struct strings targets, const char *detail)
{
    struct audit_entry entry = entry_of(call, action, "ok");
    entry.targets = targets;
    entry.detail = detail;
    write_entry(core->audit, entry, call->who.token_id);
}

void audit_note_targets(struct core *core, struct call *call, const char *action,
                        const struct targets *targets, const char *detail)
{
    size_t rosters = targets->groups.count + targets->aliases.count;
    size_t count = targets->ids.count + rosters;
    bool users_unnamed = count > AUDIT_MAX_TARGETS && rosters < AUDIT_MAX_TARGETS;
    if (users_unnamed)
        detail = arena_printf(&call->arena, "%zu targets%s%s", count, detail ? "; " : "",
                              detail ? detail : "");
    struct strings names = {0};
    const struct strings lists[] = {users_unnamed ? NOBODY : targets->ids, targets->groups,
                                    targets->aliases};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        STRINGS_FOR_EACH (name, lists[i])
            strings_add(&names, &call->arena, name);
    }
    if (targets->all || users_unnamed)
        strings_add(&names, &call->arena, AUDIT_EVERYONE);
    audit_note(core, call, action, names, detail);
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
    *core->audit = (struct audit){.core = core, .window.fire = on_window};
    return STATUS_OK;
}

static void close_audit(struct core *core)
{
    timers_stop(&core->timers, &core->audit->window);
    table_free(&core->audit->floods, NULL);
    arena_free(&core->audit->arena);
    free(core->audit);
}

const struct module audit_module = {open_audit, close_audit, summarise};
