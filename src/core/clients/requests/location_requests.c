#include "core/clients/requests/location_requests.h"

#include "core/audit.h"
#include "core/clients/client_addresses.h"
#include "core/clients/configurations/configuration_table.h"
#include "core/clients/requests/target_units.h"
#include "core/clients/requests/unit_queries.h"
#include "core/input.h"
#include "core/location_schema.h"
#include "core/module.h"
#include "core/units/latest.h"
#include "core/users/memberships.h"

#include <math.h>

enum { USUAL_TIMEOUT = 5, LONGEST_TIMEOUT = 180, OLDEST_AGE = 366 * 24 * 3600 };

#define ACTION "location.request" /* in the audit trail */

/* An answer may be this old on arrival: it takes time to come, and clocks differ. */
#define FRESH_ANSWER MINUTE

/* The results awaited by all requests together. */
enum { MOST_AWAITED = 10 * MOST_TARGET_UNITS };

enum { MOST_SLOTS = 1000, MOST_SLOTS_OF_A_USER = 16 };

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

struct location_requests {
    struct core *core;
    struct list under_way, slots;
    size_t awaited;
    bool draining;
    struct arena scratch;
};

/* The result for one unit, or for a name that leads to none, while it is being found. */
struct pending_result {
    struct asker asker;
    struct open_request *parent;
    uint32_t unit; /* or NO_UNIT */
    struct request_result result;
    bool closed, left_out;
};

/* A request under way, in its call's arena. */
struct open_request {
    struct location_requests *requests;
    struct list_link link;
    struct call *call;
    struct location_request request;
    struct request_answer *answer;
    struct pending_result *items;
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

static bool passes_area(struct location_requests *requests, const struct request_area *filter,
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

static void add_if_named(const struct open_request *parent, struct strings held,
                         struct request_result *result)
{
    struct arena *arena = &parent->call->arena;
    STRINGS_FOR_EACH (alias, held) {
        if (names_have(parent->request.targets.aliases, alias) &&
            !strings_contain(result->aliases, alias))
            strings_add(&result->aliases, arena, arena_strdup(arena, alias));
    }
}

static void name_aliases(const struct open_request *parent, const struct person *person,
                         struct request_result *result)
{
    if (result->location)
        add_if_named(parent, result->location->aliases, result);
    STRINGS_FOR_EACH (id, person_ids(person))
        add_if_named(parent, memberships_holding(parent->requests->core->aliases, id), result);
}

/* The right is checked again, since it may have been revoked during the wait. */
static void complete(struct pending_result *item, const struct unit *unit, time_ms now)
{
    struct open_request *parent = item->parent;
    struct location_requests *requests = parent->requests;
    struct request_result *result = &item->result;
    struct arena *arena = &parent->call->arena;
    struct clearance caller;
    struct person person;
    struct location last;
    clearance_init(&caller, requests->core, &parent->call->who);
    people_find(requests->core, result->id, &person);
    if (unit && !clearance_allows(&caller, RIGHT_LOCATE, &person)) {
        *result = (struct request_result){result->id, .status = RESULT_FORBIDDEN};
        audit_refusal(requests->core, parent->call, ACTION, STRINGS(result->id),
                      "the right ended during the wait");
        return;
    }
    arena_reset(&requests->scratch);
    result->ue = unit ? arena_strdup(arena, unit->ue) : NULL;
    if (unit && latest_view(requests->core->latest, unit, now, &requests->scratch, &last))
        result->location = schema_copy(&location_schema, &last, arena);
    if (result->status != RESULT_FORBIDDEN)
        name_aliases(parent, &person, result);
    item->left_out = unit && parent->request.area &&
                     !passes_area(requests, parent->request.area, &person, result->location);
}

/* `from` is the unit that reported, if one did. */
static void close_result(struct pending_result *item, const struct unit *from, time_ms now)
{
    struct open_request *parent = item->parent;
    struct core *core = parent->requests->core;
    parent->call->now = now;
    complete(item, from ? from : units_at(core->units, item->unit), now);
    item->closed = true;
    if (parent->answer->each && !item->left_out)
        parent->answer->each(parent->call, &item->result);
    if (--parent->open == 0)
        timers_start(&core->timers, &parent->ended, now);
}

/* A client without a fix may answer with its last one, which must not pass for fresh. */
static bool is_stale_answer(const struct location_request *request, const struct unit *from,
                            time_ms now)
{
    time_ms accepted = request->max_age.known ? llround(request->max_age.value * SECOND) : 0;
    return latest_age(from, now) > MAX_OF(accepted, FRESH_ANSWER);
}

static void on_answered(struct asker *asker, enum result_status status, const char *cause,
                        const struct unit *from, time_ms now)
{
    struct pending_result *item = CONTAINER_OF(asker, struct pending_result, asker);
    if (status == RESULT_OK && is_stale_answer(&item->parent->request, from, now)) {
        status = RESULT_NO_FIX;
        cause = "the client answered with an old position";
    }
    item->result.status = status;
    item->result.cause = arena_strdup(&item->parent->call->arena, cause);
    close_result(item, from, now);
}

/* Gives the results for which no client was asked. */
static void on_begun(struct timer *timer, time_ms now)
{
    struct open_request *parent = CONTAINER_OF(timer, struct open_request, begun);
    for (struct pending_result *item = parent->items; item < parent->items + parent->count;
         item++) {
        if (!item->closed && !item->asker.query)
            close_result(item, NULL, now);
    }
}

static void withdraw(struct open_request *parent, time_ms now)
{
    struct location_requests *requests = parent->requests;
    for (size_t i = 0; i < parent->count; i++)
        unit_queries_leave(&parent->items[i].asker, now);
    timers_stop(&requests->core->timers, &parent->begun);
    timers_stop(&requests->core->timers, &parent->ended);
    list_remove(&requests->under_way, &parent->link);
    requests->awaited -= parent->count;
}

static void on_ended(struct timer *timer, time_ms now)
{
    struct open_request *parent = CONTAINER_OF(timer, struct open_request, ended);
    struct request_answer *answer = parent->answer;
    answer->results = arena_alloc(&parent->call->arena, parent->count * sizeof *answer->results);
    answer->count = 0;
    for (struct pending_result *item = parent->items; item < parent->items + parent->count;
         item++) {
        if (!item->closed)
            close_result(item, NULL, now);
        if (!item->left_out)
            answer->results[answer->count++] = item->result;
    }
    withdraw(parent, now);
    call_finish(parent->call, STATUS_OK, now);
}

static bool stored_will_do(const struct location_request *request, const struct unit *unit,
                           time_ms now)
{
    if (!unit->stored.fix || !request->max_age.known)
        return unit->stored.fix && request->stored_only;
    return request->max_age.value > 0 &&
           latest_age(unit, now) <= llround(request->max_age.value * SECOND);
}

static void open_result(struct open_request *parent, struct pending_result *item,
                        const struct target_unit *target)
{
    static const enum result_status statuses[] = {[TARGET_HAS_UNIT] = RESULT_OK,
                                                  [TARGET_UNREACHABLE] = RESULT_UNREACHABLE,
                                                  [TARGET_UNKNOWN] = RESULT_UNKNOWN,
                                                  [TARGET_FORBIDDEN] = RESULT_FORBIDDEN};
    const struct call *call = parent->call;
    const struct unit *unit = target->unit;
    struct request_result *result = &item->result;
    *item = (struct pending_result){{on_answered}, parent, unit ? unit->number : NO_UNIT};
    *result = (struct request_result){target->id, .status = statuses[target->state]};
    if (target->state == TARGET_UNREACHABLE)
        result->cause = NO_ADDRESS;
    if (!unit || stored_will_do(&parent->request, unit, call->now))
        return;
    if (parent->request.stored_only) {
        result->status = RESULT_NO_FIX;
        result->cause = unit->stored.fix ? "the stored position is too old" : "none is stored";
        return;
    }
    result->status = RESULT_TIMEOUT; /* unless something else is heard */
    unit_queries_join(parent->requests->core->unit_queries, &item->asker, unit,
                      call->who.role == ROLE_USER ? call->who.id : NULL,
                      send_priority_for(parent->count), call->now);
}

enum status location_requests_make(struct location_requests *requests, struct call *call,
                                   const struct location_request *request,
                                   struct request_answer *answer)
{
    struct core *core = requests->core;
    if (requests->draining || requests->awaited >= MOST_AWAITED)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "%s",
                         requests->draining ? "the server is stopping"
                                            : "too many requests are waiting for clients");
    struct location_request valid;
    struct target_units targeted;
    enum status status = input_validate(core, call, &location_request_schema, request, &valid);
    if (status == STATUS_OK)
        status = target_units_find(core, call, ACTION, RIGHT_LOCATE, &valid.targets,
                                   !valid.stored_only, &targeted);
    if (status != STATUS_OK)
        return status;
    names_sort(valid.targets.aliases);
    struct open_request *parent = arena_alloc(&call->arena, sizeof *parent);
    *parent = (struct open_request){
        requests,
        .call = call,
        .request = valid,
        .answer = answer,
        .items = arena_alloc(&call->arena, targeted.count * sizeof(struct pending_result)),
        .count = targeted.count,
        .open = targeted.count,
        .begun.fire = on_begun,
        .ended.fire = on_ended};
    list_append(&requests->under_way, &parent->link);
    requests->awaited += targeted.count;
    for (size_t i = 0; i < targeted.count; i++)
        open_result(parent, &parent->items[i], &targeted.items[i]);
    double timeout = valid.timeout.known ? valid.timeout.value : USUAL_TIMEOUT;
    timers_start(&core->timers, &parent->begun, call->now);
    timers_start(&core->timers, &parent->ended,
                 call->now + (targeted.count ? llround(timeout * SECOND) : 0));
    return STATUS_PENDING;
}

enum status location_requests_check_caller(struct core *core, struct call *call,
                                           const struct targets *targets)
{
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    if (!targets_are_empty(clearance_reach(&caller, RIGHT_LOCATE)) ||
        (!targets->all && !targets->groups.count && !targets->aliases.count &&
         clearance_speaks_for(&caller, targets->ids)))
        return STATUS_OK;
    return audit_forbid(core, call, ACTION, targets->ids, "the caller may locate nobody else");
}

enum status location_requests_take_slot(struct location_requests *requests, struct call *call,
                                        struct request_slot *slot)
{
    size_t own = 0;
    LIST_FOR_EACH (link, &requests->slots)
        own += text_equals(CONTAINER_OF(link, struct request_slot, link)->who->id, call->who.id);
    if (requests->slots.count >= MOST_SLOTS ||
        (call->who.role == ROLE_USER && own >= MOST_SLOTS_OF_A_USER))
        return fault_set(&call->fault, STATUS_BUSY, NULL, "too many requests are under way");
    slot->who = &call->who;
    list_append(&requests->slots, &slot->link);
    return STATUS_OK;
}

void location_requests_free_slot(struct location_requests *requests, struct request_slot *slot)
{
    list_remove(&requests->slots, &slot->link);
}

static enum status open_requests(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->location_requests = mem_alloc(sizeof *core->location_requests);
    core->location_requests->core = core;
    return STATUS_OK;
}

static void drain_requests(struct core *core, time_ms now)
{
    core->location_requests->draining = true;
    LIST_FOR_EACH (link, &core->location_requests->under_way)
        on_ended(&CONTAINER_OF(link, struct open_request, link)->ended, now);
}

static void close_requests(struct core *core)
{
    LIST_FOR_EACH (link, &core->location_requests->under_way)
        withdraw(CONTAINER_OF(link, struct open_request, link), 0);
    arena_free(&core->location_requests->scratch);
    free(core->location_requests);
}

const struct module location_requests_module = {
    .open = open_requests, .close = close_requests, .drain = drain_requests};
