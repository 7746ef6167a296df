#include "core/steering/errands.h"

#include "core/module.h"
#include "core/steering/clients.h"
#include "core/admin/traces.h"

/* 20,000 messages a second, in bursts that a peer's socket buffer can take. */
enum { PER_MILLISECOND = 20, BURST = 128 };

enum { MOST_PROMPT = 32, LONGEST_CAUSE = 200 };

/* A ticket is a slot's index beneath a serial number, so that an old one finds nothing. */
enum { SERIAL_SHIFT = 32 };

struct slot {
    struct errand *errand;
    uint32_t next_free; /* an index + 1, or 0 */
};

struct errands {
    struct core *core;
    struct list lanes[LANE_COUNT], sent, answered;
    struct slot *slots;
    size_t capacity;
    uint32_t slot_count, first_free, serial;
    int64_t allowance;
    time_ms allowed_at;
    bool draining;
    struct timer turn;
    struct arena scratch;
};

const char *client_outcome_cause(enum client_outcome outcome)
{
    if (outcome == CLIENT_DENIED)
        return "the client refused";
    return outcome == CLIENT_SILENT ? "the client did not answer" : "the client cannot be reached";
}

enum errand_lane errand_lane_for(size_t count)
{
    return count <= MOST_PROMPT ? LANE_PROMPT : LANE_MASS_QUERY;
}

static void issue_ticket(struct errands *errands, struct errand *errand)
{
    uint32_t index = errands->first_free ? errands->first_free - 1 : errands->slot_count++;
    errands->slots =
        mem_grow(errands->slots, &errands->capacity, errands->slot_count, sizeof(struct slot));
    errands->first_free = errands->slots[index].next_free;
    errands->slots[index] = (struct slot){errand};
    errands->serial = errands->serial % UINT32_MAX + 1;
    errand->ticket = (client_ticket)errands->serial << SERIAL_SHIFT | index;
}

void errand_cancel(struct errands *errands, struct errand *errand)
{
    if (errand->ticket) {
        uint32_t index = (uint32_t)errand->ticket;
        errands->slots[index] = (struct slot){.next_free = errands->first_free};
        errands->first_free = index + 1;
    }
    if (errand->list)
        list_remove(errand->list, &errand->link);
    free(errand->cause);
    errand->cause = NULL;
    errand->list = NULL;
    errand->ticket = 0;
}

static void move(struct errands *errands, struct errand *errand, struct list *list)
{
    errand_cancel(errands, errand);
    errand->list = list;
    list_append(list, &errand->link);
}

void errand_start(struct errands *errands, struct errand *errand, enum errand_lane lane,
                  time_ms now)
{
    move(errands, errand, &errands->lanes[lane]);
    timers_start(&errands->core->timers, &errands->turn, now);
}

void errand_hurry(struct errands *errands, struct errand *errand, enum errand_lane lane)
{
    for (size_t later = lane + 1; later < LANE_COUNT; later++) {
        if (errand->list == &errands->lanes[later])
            move(errands, errand, &errands->lanes[lane]);
    }
}

static void conclude(struct errands *errands, struct errand *errand, enum client_outcome outcome,
                     const char *cause, time_ms now)
{
    const struct unit *unit =
        traces_exist(errands->core) ? units_at(errands->core->units, errand->unit) : NULL;
    if (unit)
        trace_note(errands->core, unit->owner, now, "a configuration or request for %s: %s",
                   unit->ue,
                   outcome == CLIENT_ACCEPTED ? "accepted"
                   : cause                    ? cause
                                              : client_outcome_cause(outcome));
    move(errands, errand, &errands->answered);
    errand->outcome = outcome;
    errand->cause = mem_strdup(outcome == CLIENT_ACCEPTED ? NULL : cause);
    if (errand->cause) {
        if (span_of(cause).length > LONGEST_CAUSE)
            errand->cause[LONGEST_CAUSE] = '\0';
        text_make_printable(errand->cause);
    }
    timers_start(&errands->core->timers, &errands->turn, now);
}

void channel_answer(struct core *core, client_ticket ticket, enum client_outcome outcome,
                    const char *cause, time_ms now)
{
    struct errands *errands = core->errands;
    uint32_t index = (uint32_t)ticket;
    struct errand *errand = index < errands->slot_count ? errands->slots[index].errand : NULL;
    if (errand && errand->ticket == ticket)
        conclude(errands, errand, outcome, cause, now);
}

void errands_abandon(struct errands *errands, enum channel_kind channel, time_ms now)
{
    LIST_FOR_EACH (link, &errands->sent) {
        struct errand *errand = CONTAINER_OF(link, struct errand, link);
        if (errand->channel == channel)
            conclude(errands, errand, CLIENT_UNREACHABLE, "its channel has closed", now);
    }
}

static void dispatch(struct errands *errands, struct errand *errand, time_ms now)
{
    const struct core *core = errands->core;
    const struct unit *unit = units_at(core->units, errand->unit);
    struct recipient to;
    arena_reset(&errands->scratch);
    struct channel *channel =
        unit ? clients_reach(core->clients, unit, &errands->scratch, &to) : NULL;
    if (!channel) {
        conclude(errands, errand, CLIENT_UNREACHABLE, NO_ADDRESS, now);
        return;
    }
    move(errands, errand, &errands->sent);
    issue_ticket(errands, errand);
    errand->channel = channel->kind;
    errand->send(errand, channel, &to, now);
}

static struct errand *next_in_line(const struct errands *errands)
{
    for (size_t lane = 0; lane < LANE_COUNT && !errands->draining; lane++) {
        if (errands->lanes[lane].first)
            return CONTAINER_OF(errands->lanes[lane].first, struct errand, link);
    }
    return NULL;
}

static void tell_outcomes(struct errands *errands, time_ms now)
{
    while (errands->answered.first) {
        struct errand *errand = CONTAINER_OF(errands->answered.first, struct errand, link);
        char *cause = errand->cause;
        errand->cause = NULL;
        errand_cancel(errands, errand);
        errand->done(errand, errand->outcome, cause, now);
        free(cause);
    }
}

static void take_turn(struct timer *timer, time_ms now)
{
    struct errands *errands = CONTAINER_OF(timer, struct errands, turn);
    time_ms elapsed = now >= errands->allowed_at ? now - errands->allowed_at : 1;
    errands->allowance = MIN_OF(errands->allowance + elapsed * PER_MILLISECOND, BURST);
    errands->allowed_at = now;
    tell_outcomes(errands, now);
    for (; errands->allowance > 0 && next_in_line(errands); errands->allowance--)
        dispatch(errands, next_in_line(errands), now);
    if (next_in_line(errands) && !timer_is_running(timer))
        timers_start(&errands->core->timers, timer, now + 1);
}

static enum status open_errands(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->errands = mem_alloc(sizeof *core->errands);
    *core->errands = (struct errands){.core = core, .turn.fire = take_turn};
    return STATUS_OK;
}

static void drain_errands(struct core *core, UNUSED time_ms now)
{
    core->errands->draining = true;
}

static void close_errands(struct core *core)
{
    timers_stop(&core->timers, &core->errands->turn);
    arena_free(&core->errands->scratch);
    free(core->errands->slots);
    free(core->errands);
}

const struct module errands_module = {open_errands, close_errands, drain_errands};
