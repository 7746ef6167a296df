#include "core/reports/gsm_locating.h"

#include "base/log.h"
#include "core/alarms/emergencies.h"
#include "core/audit.h"
#include "core/clients/client_addresses.h"
#include "core/clients/requests/unit_queries.h"
#include "core/input.h"
#include "core/module.h"
#include "core/reports/reports.h"
#include "core/users/principals.h"
#include "core/users/rights.h"

#define UE_PREFIX "gsm:"

/* How long to wait before writing again a failure that the store did not take. */
#define RETRY_WAIT (5 * SECOND)

/* The locating of one emergency call. It lasts until the emergency has a position or a failure. */
struct search {
    const char *name;
    struct unit_key key;
    struct gsm_locating *handsets;
    uint32_t unit;
    struct asker asker;
    char *failure;     /* to be written; NULL while the handset is yet to be asked */
    struct timer step; /* each step runs from this timer, never within a callback */
};

struct gsm_locating {
    struct core *core;
    struct table searches;
    struct timer resumption;
    bool draining;
};

/* A report that core makes on a handset's behalf. */
struct submission {
    struct call call;
    struct core *core;
    client_ticket ticket; /* or 0 */
};

static const char *msisdn_of(const struct person *person)
{
    return person->entry ? person->entry->user.msisdn : NULL;
}

static const char *ue_of(const struct person *person, struct arena *arena)
{
    return arena_printf(arena, UE_PREFIX "%s", msisdn_of(person) ? msisdn_of(person) : "unknown");
}

static bool address_of(struct channel *channel UNUSED, const struct person *person, const char *ue,
                       struct arena *arena, struct client_address *address)
{
    if (!msisdn_of(person))
        return false;
    *address = (struct client_address){CHANNEL_GSM, msisdn_of(person), ue_of(person, arena)};
    return !ue || text_equals(ue, address->identity);
}

static bool has_only_a_handset(const struct person *person)
{
    return msisdn_of(person) && person->entry->user.sip_identities.count == 0;
}

struct channel gsm_locating_channel(void)
{
    return (struct channel){.kind = CHANNEL_GSM,
                            .fallback = address_of,
                            .address_may_change = true,
                            .has_own_device = true,
                            .is_only_way = has_only_a_handset};
}

static void on_submitted(struct call *call, enum status status)
{
    struct submission *submission = CONTAINER_OF(call, struct submission, call);
    if (status != STATUS_OK)
        log_warning("a handset's report was not stored: %s", call->fault.text);
    if (submission->ticket)
        channel_answer(submission->core, submission->ticket,
                       status == STATUS_OK ? CLIENT_ACCEPTED : CLIENT_NO_FIX,
                       "the position could not be stored", call->now);
    arena_free(&call->arena);
    free(submission);
}

static void submit(struct core *core, const struct unit *unit, struct report report,
                   client_ticket ticket, time_ms now)
{
    struct submission *submission = mem_alloc(sizeof *submission);
    *submission = (struct submission){
        {PRINCIPAL_DAEMON(ROLE_SERVER, "gsm"), now, .done = on_submitted}, core, ticket};
    report.location.ids = (struct strings){&unit->owner, 1};
    report.location.ue = unit->ue;
    enum status status = reports_submit(core->reports, &submission->call, &report, 1);
    if (status != STATUS_PENDING)
        on_submitted(&submission->call, status);
}

static bool is_being_located(const struct emergency *emergency)
{
    return emergency && text_equals(emergency->cause, HANDSET_BEING_LOCATED);
}

/* No message tells that a call is over, so the first fix after the acknowledgement ends it. */
void gsm_locating_take_fix(struct gsm_locating *handsets, const struct gsm_handset_query *query,
                           const struct position *position, time_ms now)
{
    struct core *core = handsets->core;
    struct person person;
    people_find(core, query->user, &person);
    const struct unit *unit = units_find(core->units, &person, query->ue);
    if (!unit) {
        channel_answer(core, query->ticket, CLIENT_UNREACHABLE, "the user has gone", now);
        return;
    }
    const struct emergency *emergency = emergencies_going_on(core->emergencies, unit);
    const struct location location = {
        .emergency = is_being_located(emergency) || (emergency && !emergency->acknowledged_at),
        .report_id = query->request_id,
        .position = position,
    };
    submit(core, unit, (struct report){location}, query->ticket, now);
}

static void search_free(void *item)
{
    struct search *search = item;
    timers_stop(&search->handsets->core->timers, &search->step);
    free(search->failure);
    free(search);
}

static void end_search(struct search *search, time_ms now)
{
    table_remove(&search->handsets->searches, search->name);
    unit_queries_leave(&search->asker, now);
    search_free(search);
}

static void on_answered(struct asker *asker, enum result_status status, const char *cause,
                        UNUSED const struct unit *from, time_ms now)
{
    struct search *search = CONTAINER_OF(asker, struct search, asker);
    if (status != RESULT_OK)
        search->failure = mem_strdup(cause ? cause : "the handset has no fix");
    timers_start(&search->handsets->core->timers, &search->step,
                 status == RESULT_OK ? now + SECOND : now);
}

static const char *obstacle(const struct core *core, const struct unit *unit)
{
    struct person person;
    people_find(core, unit->owner, &person);
    if (!msisdn_of(&person))
        return "the directory has no msisdn for the user";
    return client_addresses_channel(core->addresses, CHANNEL_GSM) ? NULL
                                                                  : "no RRLP gateway is configured";
}

/*
 * When the daemon stops, the emergency is left as it is, so that the next start resumes the search.
 */
static void take_step(struct timer *timer, time_ms now)
{
    struct search *search = CONTAINER_OF(timer, struct search, step);
    struct core *core = search->handsets->core;
    const struct unit *unit = units_at(core->units, search->unit);
    const char *failure = search->failure ? search->failure : obstacle(core, unit);
    if (search->handsets->draining ||
        !is_being_located(emergencies_going_on(core->emergencies, unit))) {
        end_search(search, now);
    } else if (failure) {
        timers_start(&core->timers, timer, now + RETRY_WAIT);
        submit(core, unit, (struct report){{.emergency = true}, .emergency_cause = failure}, 0,
               now);
    } else {
        unit_queries_join(core->unit_queries, &search->asker, unit, NULL, SEND_PROMPT, now);
    }
}

static struct search *search_of(const struct gsm_locating *handsets, const struct unit *unit)
{
    return table_get(&handsets->searches, unit_key(unit->number).text);
}

static void start_search(struct gsm_locating *handsets, const struct unit *unit, time_ms now)
{
    struct search *search = search_of(handsets, unit);
    if (!search) {
        search = mem_alloc(sizeof *search);
        *search = (struct search){
            search->key.text, unit_key(unit->number),        handsets,
            unit->number,     .asker.answered = on_answered, .step.fire = take_step};
        table_put(&handsets->searches, search);
    }
    free(search->failure);
    search->failure = NULL;
    if (!search->asker.query)
        timers_start(&handsets->core->timers, &search->step, now);
}

/* Each call is an emergency of its own. Only a repeat, while the first is being located, is not. */
static void end_earlier_call(struct core *core, const struct unit *unit, time_ms now)
{
    const struct emergency *earlier = unit ? emergencies_going_on(core->emergencies, unit) : NULL;
    if (earlier && (earlier->acknowledged_at || !is_being_located(earlier)))
        emergencies_end(core->emergencies, unit, now);
}

enum status gsm_locating_begin_call(struct gsm_locating *handsets, struct call *call,
                                    const char *id)
{
    struct core *core = handsets->core;
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    enum status status = rights_require_server(core, call, "emergency.call");
    if (status == STATUS_OK)
        status = id_validate(core, call, "id", &id);
    if (status != STATUS_OK)
        return status;
    if (!clearance_speaks_for(&caller, STRINGS(id)))
        return rights_forbid(core, call, RIGHT_REPORT, "emergency.call", id);
    struct person person;
    people_find(core, id, &person);
    const char *ue = ue_of(&person, &call->arena);
    end_earlier_call(core, units_find(core->units, &person, ue), call->now);
    const struct report report = {{.ids = STRINGS(id), .ue = ue, .emergency = true},
                                  .emergency_cause = HANDSET_BEING_LOCATED};
    status = reports_submit(core->reports, call, &report, 1);
    if (status == STATUS_PENDING) {
        audit_note(core, call, "emergency.call", STRINGS(id), NULL);
        start_search(handsets, units_find(core->units, &person, ue), call->now);
    }
    return status;
}

/* Runs from a timer at start, so that the daemon has attached its channels first. */
static void resume_searches(struct timer *timer, time_ms now)
{
    struct gsm_locating *handsets = CONTAINER_OF(timer, struct gsm_locating, resumption);
    struct core *core = handsets->core;
    for (uint32_t number = 0; number < units_end(core->units); number++) {
        const struct unit *unit = units_at(core->units, number);
        if (unit && is_being_located(emergencies_going_on(core->emergencies, unit)))
            start_search(handsets, unit, now);
    }
}

static void forget_unit(struct core *core, struct unit *unit, time_ms now)
{
    struct search *search = search_of(core->gsm_locating, unit);
    if (search)
        end_search(search, now);
}

static void drain_handsets(struct core *core, UNUSED time_ms now)
{
    core->gsm_locating->draining = true;
}

static enum status open_handsets(struct core *core, time_ms now, UNUSED struct fault *fault)
{
    core->gsm_locating = mem_alloc(sizeof *core->gsm_locating);
    *core->gsm_locating = (struct gsm_locating){core, .resumption.fire = resume_searches};
    timers_start(&core->timers, &core->gsm_locating->resumption, now);
    return STATUS_OK;
}

static void release_search(void *item)
{
    unit_queries_leave(&((struct search *)item)->asker, 0);
    search_free(item);
}

static void close_handsets(struct core *core)
{
    timers_stop(&core->timers, &core->gsm_locating->resumption);
    table_free(&core->gsm_locating->searches, release_search);
    free(core->gsm_locating);
}

const struct module gsm_locating_module = {.open = open_handsets,
                                           .close = close_handsets,
                                           .drain = drain_handsets,
                                           .forget_unit = forget_unit};
