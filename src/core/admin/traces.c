#include "core/admin/traces.h"

#include "core/audit.h"
#include "core/clients/senders.h"
#include "core/input.h"
#include "core/module.h"
#include "core/units/units.h"
#include "core/users/rights.h"
#include "core/watcher.h"

#include <stdarg.h>
#include <stdio.h>

enum { MOST_TRACES = 100, KEPT_LINES = 200, LINE_SIZE = 400 };

struct tracer {
    char *id;
    struct core *core;
    struct timer expiry;
    int64_t count;
    struct {
        time_ms at;
        char text[LINE_SIZE];
    } lines[KEPT_LINES];
};

struct traces {
    struct core *core;
    struct watcher watcher;
    struct table tracers;
};

static const struct field line_fields[] = {
    {FIELD(struct trace_line, seq, "seq", FIELD_INT)},
    {FIELD(struct trace_line, at, "at", FIELD_TIME)},
    {FIELD(struct trace_line, text, "text", FIELD_TEXT)},
};
static const struct schema line_schema = {SCHEMA(struct trace_line, line_fields)};

static const struct field trace_fields[] = {
    {ID_FIELD(struct trace, id, "id"), .required = true},
    {FIELD(struct trace, duration, "duration", FIELD_DURATION), .max = 7.0 * DAY / SECOND},
    {FIELD(struct trace, expires_at, "expiresAt", FIELD_TIME)},
    {FIELD(struct trace, lines, "lines", FIELD_OBJECT), .list = true, .always = true,
     .schema = &line_schema},
};
const struct schema trace_schema = {SCHEMA(struct trace, trace_fields)};

static struct tracer *tracer_of_person(const struct core *core, const char *id)
{
    struct person person;
    people_find(core, senders_user(core, id), &person);
    struct tracer *tracer = table_get(&core->traces->tracers, id);
    for (size_t i = 0; !tracer && i < person.id_count; i++)
        tracer = table_get(&core->traces->tracers, person.ids[i]);
    for (size_t i = 0; !tracer && person.entry && i < person.entry->user.sip_identities.count; i++)
        tracer = table_get(&core->traces->tracers, person.entry->user.sip_identities.items[i]);
    return tracer;
}

bool traces_exist(const struct core *core)
{
    return core->traces->tracers.count > 0;
}

static struct tracer *tracer_of(const struct core *core, const char *id)
{
    if (!traces_exist(core) || !id)
        return NULL;
    struct arena arena = {0};
    struct tracer *tracer = id_canonicalise(&arena, &id) ? NULL : tracer_of_person(core, id);
    arena_free(&arena);
    return tracer;
}

bool traces_follow(const struct core *core, const char *id)
{
    return tracer_of(core, id);
}

void trace_note(const struct core *core, const char *id, time_ms now, const char *format, ...)
{
    struct tracer *tracer = tracer_of(core, id);
    if (!tracer)
        return;
    size_t at = (size_t)(tracer->count++ % KEPT_LINES);
    va_list args;
    va_start(args, format);
    vsnprintf(tracer->lines[at].text, LINE_SIZE, format, args);
    va_end(args);
    text_make_printable(tracer->lines[at].text);
    tracer->lines[at].at = now;
}

static const char *effect_of(const struct log_entry *report)
{
    if (report->traits & TRAIT_NEWEST_FIX)
        return "it gives the position";
    if (!(report->traits & TRAIT_NEWEST))
        return "it is older than the last, so it only joins history";
    if (report->location.flags & FLAG_NO_FIX)
        return "it says 0, 0, which means no fix, so the position stays";
    return report->location.position ? "its fix is older than the last, so the position stays"
                                     : "it has no coordinates, so the position stays";
}

static void on_stored(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    const struct core *core = CONTAINER_OF(watcher, struct traces, watcher)->core;
    const struct location *location = &entry->location;
    if (entry->kind == ENTRY_REPORT && traces_follow(core, entry->owner))
        trace_note(
            core, entry->owner, now, "stored %s report %jd of %s: %s%s%s",
            location->emergency ? "emergency" : "routine", (intmax_t)entry->seq, location->ue,
            effect_of(entry), location->flags & FLAG_BAD_VALUE ? "; a value was unreadable" : "",
            location->flags & (FLAG_CLOCK_AHEAD | FLAG_CLOCK_BEHIND) ? "; its clock is wrong" : "");
}

static void on_dropped(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    if (entry->kind == ENTRY_REPORT)
        trace_note(CONTAINER_OF(watcher, struct traces, watcher)->core, entry->owner, now,
                   "a report was not stored: %s",
                   entry->left_out ? "history has it already" : "the write failed");
}

static void on_refused(struct watcher *watcher, const struct call *call, const char *id,
                       UNUSED enum status refusal, const struct fault *fault)
{
    trace_note(CONTAINER_OF(watcher, struct traces, watcher)->core, id, call->now,
               "a report from %s was refused: %s%s%s", call->who.id, fault->field,
               fault->field[0] ? ": " : "", fault->text);
}

static void on_answered(struct watcher *watcher, uint32_t number, const char *outcome, time_ms now)
{
    const struct core *core = CONTAINER_OF(watcher, struct traces, watcher)->core;
    const struct unit *unit = traces_exist(core) ? units_at(core->units, number) : NULL;
    if (unit)
        trace_note(core, unit->owner, now, "a configuration or request for %s: %s", unit->ue,
                   outcome);
}

static void tracer_free(void *item)
{
    struct tracer *tracer = item;
    timers_stop(&tracer->core->timers, &tracer->expiry);
    free(tracer->id);
    free(tracer);
}

static void expire(struct timer *timer, UNUSED time_ms now)
{
    struct tracer *tracer = CONTAINER_OF(timer, struct tracer, expiry);
    tracer_free(table_remove(&tracer->core->traces->tracers, tracer->id));
}

enum status traces_start(struct core *core, struct call *call, const struct trace *trace,
                         bool *created)
{
    struct table *tracers = &core->traces->tracers;
    struct trace valid = {0};
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "trace.start");
    if (status == STATUS_OK)
        status = input_validate(core, call, &trace_schema,
                                &(struct trace){trace->id, trace->duration}, &valid);
    if (status != STATUS_OK)
        return status;
    struct tracer *tracer = tracer_of(core, valid.id);
    *created = !tracer;
    if (!tracer && tracers->count >= MOST_TRACES)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "%d users are being traced already",
                         MOST_TRACES);
    if (!tracer) {
        tracer = mem_alloc(sizeof *tracer);
        tracer->id = mem_strdup(valid.id);
        tracer->core = core;
        tracer->expiry.fire = expire;
        table_put(tracers, tracer);
    }
    timers_start(&core->timers, &tracer->expiry,
                 call->now + (valid.duration ? valid.duration : HOUR));
    audit_note(core, call, "trace.start", (struct strings){&valid.id, 1}, NULL);
    return STATUS_OK;
}

static enum status find(struct core *core, struct call *call, const char *action, const char *id,
                        struct tracer **tracer)
{
    *tracer = tracer_of(core, id);
    if (rights_require_role(core, call, ROLE_ADMIN, action) != STATUS_OK)
        return STATUS_FORBIDDEN;
    return *tracer
               ? STATUS_OK
               : fault_set(&call->fault, STATUS_NOT_FOUND, "id", "this user is not being traced");
}

enum status traces_get(struct core *core, struct call *call, const char *id, struct trace *trace)
{
    struct tracer *tracer;
    enum status status = find(core, call, "trace.read", id, &tracer);
    if (status != STATUS_OK)
        return status;
    size_t count = (size_t)MIN_OF(tracer->count, KEPT_LINES);
    struct trace_line *lines = arena_alloc(&call->arena, count * sizeof *lines);
    for (size_t i = 0; i < count; i++) {
        int64_t number = tracer->count - (int64_t)(count - i);
        size_t at = (size_t)(number % KEPT_LINES);
        lines[i] = (struct trace_line){number + 1, tracer->lines[at].at, tracer->lines[at].text};
    }
    *trace = (struct trace){tracer->id, .expires_at = tracer->expiry.due, {lines, count}};
    return STATUS_OK;
}

enum status traces_stop(struct core *core, struct call *call, const char *id)
{
    struct tracer *tracer;
    enum status status = find(core, call, "trace.stop", id, &tracer);
    if (status == STATUS_OK)
        expire(&tracer->expiry, call->now);
    return status;
}

static void erase_person(struct core *core, const struct person *person, time_ms now)
{
    struct tracer *tracer = tracer_of(core, person->ids[0]);
    if (tracer)
        expire(&tracer->expiry, now);
}

static enum status open_traces(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->traces = mem_alloc(sizeof *core->traces);
    *core->traces = (struct traces){core,
                                    {.stored = on_stored,
                                     .dropped = on_dropped,
                                     .report_refused = on_refused,
                                     .client_answered = on_answered}};
    list_append(&core->watchers, &core->traces->watcher.link);
    return STATUS_OK;
}

static void close_traces(struct core *core)
{
    list_remove(&core->watchers, &core->traces->watcher.link);
    table_free(&core->traces->tracers, tracer_free);
    free(core->traces);
}

const struct module traces_module = {
    .open = open_traces, .close = close_traces, .erase_person = erase_person};
