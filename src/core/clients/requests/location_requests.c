#include "core/clients/requests/location_requests.h"

#include "core/audit.h"
#include "core/id.h"
#include "core/units/latest.h"
#include "core/location_schema.h"
#include "core/module.h"
#include "core/rosters.h"
#include "core/steering/clients.h"
#include "core/clients/configurations/configuration_table.h"
#include "core/steering/queries.h"
#include "core/steering/roll_call.h"

#include <math.h>

enum { USUAL_TIMEOUT = 5, LONGEST_TIMEOUT = 180, OLDEST_AGE = 366 * 24 * 3600 };

#define ACTION "location.request" /* in the audit trail */

/* An answer may be this old on arrival: it takes time to come, and clocks differ. */
#define FRESH_ANSWER MINUTE

/* The results awaited by all requests together. */
enum { MOST_AWAITED = 10 * MOST_CALLED };

const char *const result_status_names[] = {"ok",          "no-fix",  "denied",    "timeout",
                                           "unreachable", "unknown", "forbidden", NULL};

static const struct field area_fields[] = {
    {FIELD(struct request_area, trigger_id, "triggerId", FIELD_TEXT), .required = true},
    {FIELD(struct request_area, inside, "inside", FIELD_BOOL), .always = true},
};
static const struct schema area_schema = {SCHEMA(struct request_area, area_fields)};

#define REQUEST(member, name, type) FIELD(struct location_request, member, name, type)

static const struct field request_fields[] = {
    {REQUEST(targets, "targets", FIELD_OBJECT), .schema = &targets_schema},
    {REQUEST(max_age, "maxAge", FIELD_MEASURE), .decimals = 3, .max = OLDEST_AGE},
    {REQUEST(timeout, "timeout", FIELD_MEASURE), .decimals = 3, .max = LONGEST_TIMEOUT},
    {REQUEST(area, "area", FIELD_POINTER), .schema = &area_schema},
    {REQUEST(stored_only, "storedOnly", FIELD_BOOL)},
};
const struct schema location_request_schema = {SCHEMA(struct location_request, request_fields)};

#define RESULT(member, name, type) FIELD(struct request_result, member, name, type)

static const struct field result_fields[] = {
    {RESULT(id, "id", FIELD_TEXT)},
    {RESULT(ue, "ue", FIELD_TEXT)},
    {RESULT(aliases, "aliases", FIELD_TEXT), .list = true},
    {RESULT(status, "status", FIELD_ENUM), .names = result_status_names, .always = true},
    {RESULT(cause, "cause", FIELD_TEXT)},
    {RESULT(location, "location", FIELD_POINTER), .schema = &location_schema},
};
const struct schema request_result_schema = {SCHEMA(struct request_result, result_fields)};

struct requests {
    struct core *core;
    struct list inquiries;
    size_t awaited;
    bool draining;
    struct arena scratch;
};

/* One result in the making. */
struct line {
    struct asker asker;
    struct inquiry *inquiry;
    uint32_t unit; /* or NO_UNIT */
    struct request_result result;
    bool closed, left_out;
};

/* A request under way, in its call's arena. */
struct inquiry {
    struct requests *requests;
    struct list_link link;
    struct call *call;
    struct location_request request;
    struct request_answer *answer;
    struct line *lines;
    size_t count, open;
    struct timer begun, ended;
};

static const struct trigger_area *area_among(struct triggers triggers, const char *id)
{
    for (size_t i = 0; i < triggers.count; i++) {
        if (triggers.items[i].area && text_equals(triggers.items[i].id, id))
            return triggers.items[i].area;
    }
    return NULL;
}

static bool passes_area(struct requests *requests, const struct request_area *filter,
                        const struct person *person, const struct location *location)
{
    if (!location || !location->position)
        return false;
    struct held_configurations applying =
        configurations_applying(requests->core->configurations, person, &requests->scratch);
    const struct trigger_area *area = NULL;
    for (size_t i = 0; !area && i < applying.count; i++) {
        const struct configuration *configuration = applying.items[i]->configuration;
        area = area_among(configuration->normal.triggers, filter->trigger_id);
        if (!area && configuration->emergency)
            area = area_among(configuration->emergency->triggers, filter->trigger_id);
    }
    struct shape *shape = NULL;
    bool passes = area && trigger_area_shape(&shape, area, NULL) == STATUS_OK &&
                  shape_contains(shape, location->position->point) == filter->inside;
    shape_free(shape);
    return passes;
}

static void name_aliases(const struct inquiry *inquiry, const struct person *person,
                         struct request_result *result)
{
    const struct rosters *aliases = inquiry->requests->core->aliases;
    STRINGS_FOR_EACH (alias, inquiry->request.targets.aliases) {
        bool held = result->location && strings_contain(result->location->aliases, alias);
        for (size_t i = 0; !held && i < person->id_count; i++)
            held = strings_contain(rosters_holding(aliases, person->ids[i]), alias);
        if (held)
            strings_add(&result->aliases, &inquiry->call->arena, alias);
    }
}

/* The right is checked again, since it may have been revoked during the wait. */
static void complete(struct line *line, const struct unit *unit, time_ms now)
{
    struct inquiry *inquiry = line->inquiry;
    struct requests *requests = inquiry->requests;
    struct request_result *result = &line->result;
    struct arena *arena = &inquiry->call->arena;
    struct clearance caller;
    struct person person;
    struct location last;
    clearance_init(&caller, requests->core, &inquiry->call->who);
    people_find(requests->core, result->id, &person);
    if (unit && !clearance_allows(&caller, RIGHT_LOCATE, &person)) {
        *result = (struct request_result){result->id, .status = RESULT_FORBIDDEN};
        audit_refusal(requests->core, inquiry->call, ACTION, STRINGS(result->id),
                      "the right ended during the wait");
        return;
    }
    arena_reset(&requests->scratch);
    result->ue = unit ? arena_strdup(arena, unit->ue) : NULL;
    if (unit && latest_view(requests->core->latest, unit, now, &requests->scratch, &last))
        result->location = schema_copy(&location_schema, &last, arena);
    if (result->status != RESULT_FORBIDDEN)
        name_aliases(inquiry, &person, result);
    line->left_out = unit && inquiry->request.area &&
                     !passes_area(requests, inquiry->request.area, &person, result->location);
}

/* `from` is the unit that reported, if one did. */
static void close_line(struct line *line, const struct unit *from, time_ms now)
{
    struct inquiry *inquiry = line->inquiry;
    struct core *core = inquiry->requests->core;
    inquiry->call->now = now;
    complete(line, from ? from : units_at(core->units, line->unit), now);
    line->closed = true;
    if (inquiry->answer->each && !line->left_out)
        inquiry->answer->each(inquiry->call, &line->result);
    if (--inquiry->open == 0)
        timers_start(&core->timers, &inquiry->ended, now);
}

/* A client without a fix may answer with the last one that it had. */
static bool is_stale_answer(const struct location_request *request, const struct unit *from,
                            time_ms now)
{
    time_ms accepted = request->max_age.known ? llround(request->max_age.value * SECOND) : 0;
    return latest_age(from, now) > MAX_OF(accepted, FRESH_ANSWER);
}

static void on_answered(struct asker *asker, enum result_status status, const char *cause,
                        const struct unit *from, time_ms now)
{
    struct line *line = CONTAINER_OF(asker, struct line, asker);
    if (status == RESULT_OK && is_stale_answer(&line->inquiry->request, from, now)) {
        status = RESULT_NO_FIX;
        cause = "the client answered with an old position";
    }
    line->result.status = status;
    line->result.cause = arena_strdup(&line->inquiry->call->arena, cause);
    close_line(line, from, now);
}

/* Gives the results for which no client was asked. */
static void on_begun(struct timer *timer, time_ms now)
{
    struct inquiry *inquiry = CONTAINER_OF(timer, struct inquiry, begun);
    for (struct line *line = inquiry->lines; line < inquiry->lines + inquiry->count; line++) {
        if (!line->closed && !line->asker.query)
            close_line(line, NULL, now);
    }
}

static void withdraw(struct inquiry *inquiry, time_ms now)
{
    struct requests *requests = inquiry->requests;
    for (size_t i = 0; i < inquiry->count; i++)
        queries_leave(&inquiry->lines[i].asker, now);
    timers_stop(&requests->core->timers, &inquiry->begun);
    timers_stop(&requests->core->timers, &inquiry->ended);
    list_remove(&requests->inquiries, &inquiry->link);
    requests->awaited -= inquiry->count;
}

static void on_ended(struct timer *timer, time_ms now)
{
    struct inquiry *inquiry = CONTAINER_OF(timer, struct inquiry, ended);
    struct request_answer *answer = inquiry->answer;
    answer->results = arena_alloc(&inquiry->call->arena, inquiry->count * sizeof *answer->results);
    answer->count = 0;
    for (struct line *line = inquiry->lines; line < inquiry->lines + inquiry->count; line++) {
        if (!line->closed)
            close_line(line, NULL, now);
        if (!line->left_out)
            answer->results[answer->count++] = line->result;
    }
    withdraw(inquiry, now);
    call_finish(inquiry->call, STATUS_OK, now);
}

static bool stored_will_do(const struct location_request *request, const struct unit *unit,
                           time_ms now)
{
    if (!unit->stored.fix || !request->max_age.known)
        return unit->stored.fix && request->stored_only;
    return request->max_age.value > 0 &&
           latest_age(unit, now) <= llround(request->max_age.value * SECOND);
}

static void open_line(struct inquiry *inquiry, struct line *line, const struct called *called)
{
    static const enum result_status statuses[] = {[PRESENCE_UNIT] = RESULT_OK,
                                                  [PRESENCE_UNREACHABLE] = RESULT_UNREACHABLE,
                                                  [PRESENCE_UNKNOWN] = RESULT_UNKNOWN,
                                                  [PRESENCE_FORBIDDEN] = RESULT_FORBIDDEN};
    const struct call *call = inquiry->call;
    const struct unit *unit = called->unit;
    struct request_result *result = &line->result;
    *line = (struct line){{on_answered}, inquiry, unit ? unit->number : NO_UNIT};
    *result = (struct request_result){called->id, .status = statuses[called->presence]};
    if (called->presence == PRESENCE_UNREACHABLE)
        result->cause = NO_ADDRESS;
    if (!unit || stored_will_do(&inquiry->request, unit, call->now))
        return;
    if (inquiry->request.stored_only) {
        result->status = RESULT_NO_FIX;
        result->cause = unit->stored.fix ? "the stored position is too old" : "none is stored";
        return;
    }
    result->status = RESULT_TIMEOUT; /* unless something else is heard */
    queries_join(inquiry->requests->core->queries, &line->asker, unit,
                 call->who.role == ROLE_USER ? call->who.id : NULL, errand_lane_for(inquiry->count),
                 call->now);
}

enum status requests_locate(struct requests *requests, struct call *call,
                            const struct location_request *request, struct request_answer *answer)
{
    struct core *core = requests->core;
    if (requests->draining || requests->awaited >= MOST_AWAITED)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "%s",
                         requests->draining ? "the server is stopping"
                                            : "too many requests are waiting for clients");
    struct location_request vetted;
    struct roll_call roll;
    enum status status = input_vet(core, call, &location_request_schema, request, &vetted);
    if (status == STATUS_OK)
        status = roll_call_take(core, call, ACTION, RIGHT_LOCATE, &vetted.targets,
                                !vetted.stored_only, &roll);
    if (status != STATUS_OK)
        return status;
    struct inquiry *inquiry = arena_alloc(&call->arena, sizeof *inquiry);
    *inquiry =
        (struct inquiry){requests,
                         .call = call,
                         .request = vetted,
                         .answer = answer,
                         .lines = arena_alloc(&call->arena, roll.count * sizeof(struct line)),
                         .count = roll.count,
                         .open = roll.count,
                         .begun.fire = on_begun,
                         .ended.fire = on_ended};
    list_append(&requests->inquiries, &inquiry->link);
    requests->awaited += roll.count;
    for (size_t i = 0; i < roll.count; i++)
        open_line(inquiry, &inquiry->lines[i], &roll.items[i]);
    double timeout = vetted.timeout.known ? vetted.timeout.value : USUAL_TIMEOUT;
    timers_start(&core->timers, &inquiry->begun, call->now);
    timers_start(&core->timers, &inquiry->ended,
                 call->now + (roll.count ? llround(timeout * SECOND) : 0));
    return STATUS_PENDING;
}

bool requests_are_permitted(const struct requests *requests, const struct call *call)
{
    struct clearance caller;
    clearance_init(&caller, requests->core, &call->who);
    return !targets_are_empty(clearance_reach(&caller, RIGHT_LOCATE));
}

static enum status open_requests(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->requests = mem_alloc(sizeof *core->requests);
    core->requests->core = core;
    return STATUS_OK;
}

static void drain_requests(struct core *core, time_ms now)
{
    core->requests->draining = true;
    LIST_FOR_EACH (link, &core->requests->inquiries)
        on_ended(&CONTAINER_OF(link, struct inquiry, link)->ended, now);
}

static void close_requests(struct core *core)
{
    LIST_FOR_EACH (link, &core->requests->inquiries)
        withdraw(CONTAINER_OF(link, struct inquiry, link), 0);
    arena_free(&core->requests->scratch);
    free(core->requests);
}

const struct module requests_module = {open_requests, close_requests, drain_requests};
