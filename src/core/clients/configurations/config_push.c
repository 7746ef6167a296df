#include "core/clients/configurations/config_push.h"

#include "base/log.h"
#include "core/clients/client_addresses.h"
#include "core/clients/send_queue.h"
#include "core/module.h"
#include "core/watcher.h"

#include <inttypes.h>
#include <string.h>

/*
 * A priority waits while so many configurations are unanswered. The lower ones stop first, so that
 * retries to radios that are switched off leave room for new changes.
 */
static const size_t most_unanswered[PUSH_PRIORITY_COUNT] = {
    [PUSH_SINGLE] = 40000, [PUSH_MASS] = 32000, [PUSH_RETRY] = 8000};

enum { REVIEW_COST = 2 }; /* in the scheduler's units */

#define FIRST_RETRY (5 * SECOND)

/* When a channel is attached, as at start, all units are reviewed at this rate, or when heard. */
#define SWEEP_DELAY (5 * SECOND)
enum { SWEEP_PER_SECOND = 1000 };

/* The clients that are told to stop within this time share one line of the log. */
#define STOP_LOG_DELAY SECOND

/* The numbers of the units that await review, oldest first. */
struct queue {
    struct buf numbers;
    size_t taken; /* bytes */
};

struct config_push {
    struct config_state state;
    struct watcher watcher;
    struct queue queues[PUSH_PRIORITY_COUNT];
    struct list dispatches;
    struct task reviewing;
    struct arena scratch;
    uint64_t stops, logged_stops;
    struct timer stop_log;
};

/* A configuration on its way to one client. */
struct dispatch {
    struct outgoing outgoing;
    struct config_push *push;
    struct list_link link;
    struct merge *merge; /* NULL for `stop` and for `query_enabler` */
    bool enables_queries;
    uint32_t receipt; /* to record if the client accepts; RECEIPT_UNKNOWN until it is sent */
};

static const struct client_configuration stop;

/*
 * For a client that ignores queries until it has a configuration. As an Update without triggers, it
 * leaves the client's own reporting alone. No receipt is recorded for it, because a client with a
 * receipt and no configuration would be told to stop.
 */
static const struct client_configuration query_enabler = {
    SCOPE_UPDATE, .normal.report = REPORT_POSITION, .emergency.report = REPORT_POSITION};

/* Earlier versions stored a receipt with this fingerprint for a client that had only been asked. */
enum { STANDBY_FINGERPRINT = 1 };

static bool holds_nothing(const struct client_config *client)
{
    return client->receipt == RECEIPT_NONE || client->receipt == RECEIPT_STOPPED;
}

bool client_config_is_settled(const struct client_config *client, const struct unit *unit)
{
    if (client->wanted)
        return client->receipt == receipt_for(unit, client->wanted->fingerprint);
    if (holds_nothing(client))
        return !client->needed_for_query;
    return client->receipt == receipt_for(unit, STANDBY_FINGERPRINT);
}

static void start_reviewing(struct config_push *push)
{
    task_start(&push->state.core->scheduler, &push->reviewing,
               push->queues[PUSH_SINGLE].numbers.length ? WORK_QUERY : WORK_BULK, NULL);
}

static void queue_for_review(struct config_push *push, uint32_t number, enum push_priority priority)
{
    struct client_config *client = config_state_at(&push->state, number);
    if (client->queues & 1U << priority)
        return;
    client->queues |= (uint8_t)(1U << priority);
    buf_add(&push->queues[priority].numbers, &number, sizeof number);
    start_reviewing(push);
}

static uint32_t queue_pop(struct queue *queue)
{
    uint32_t number;
    memcpy(&number, queue->numbers.data + queue->taken, sizeof number);
    queue->taken += sizeof number;
    if (queue->taken * 2 >= queue->numbers.length) {
        buf_consume(&queue->numbers, queue->taken);
        queue->taken = 0;
    }
    if (queue->numbers.length == 0)
        buf_free(&queue->numbers);
    return number;
}

/* Records that the client holds `merge`, and asks for a report for each new `immediate` source. */
static void note_held(struct config_push *push, uint32_t number, struct merge *merge, time_ms now)
{
    struct config_state *state = &push->state;
    struct client_config *client = config_state_at(state, number);
    for (size_t i = 0; merge && i < merge->source_count; i++) {
        const struct merge_source *source = &merge->sources[i];
        if (source->immediate && !merge_includes(client->acknowledged, source))
            WATCHERS_TELL(state->core, report_wanted, number, source->id, now);
    }
    config_state_assign(state, &client->acknowledged, merge);
    config_state_forget_failures(state, client);
}

static void log_stops(struct timer *timer, UNUSED time_ms now)
{
    struct config_push *push = CONTAINER_OF(timer, struct config_push, stop_log);
    uint64_t count = push->stops - push->logged_stops;
    push->logged_stops = push->stops;
    if (count)
        log_warning("told %" PRIu64 " radio%s to stop reporting: neither [reporting] nor any "
                    "other configuration asks for routine reports",
                    count, count == 1 ? "" : "s");
}

uint64_t config_push_count_stops(const struct config_push *push)
{
    return push->stops;
}

static void dispatch_free(struct dispatch *dispatch)
{
    struct config_push *push = dispatch->push;
    outgoing_cancel(push->state.core->send_queue, &dispatch->outgoing);
    config_state_assign(&push->state, &dispatch->merge, NULL);
    config_state_at(&push->state, dispatch->outgoing.unit)->sending = NULL;
    list_remove(&push->dispatches, &dispatch->link);
    free(dispatch);
}

static void send_configuration(struct outgoing *outgoing, struct channel *channel,
                               const struct recipient *to, time_ms now)
{
    struct dispatch *dispatch = CONTAINER_OF(outgoing, struct dispatch, outgoing);
    struct config_push *push = dispatch->push;
    struct config_state *state = &push->state;
    if (!channel->wire.triggers) {
        channel_answer(state->core, outgoing->ticket, CLIENT_UNREACHABLE, NULL, now);
        return;
    }
    const struct unit *unit = units_at(state->core->units, outgoing->unit);
    struct client_config *client = config_state_refresh(state, unit);
    struct client_configuration configuration = stop;
    dispatch->receipt = RECEIPT_STOPPED;
    if (client->wanted) {
        arena_reset(&push->scratch);
        configuration = merge_difference(client->wanted, client->acknowledged, &push->scratch);
        dispatch->receipt = receipt_for(unit, client->wanted->fingerprint);
    } else if (client_config_is_settled(client, unit)) {
        /* The change was undone while this message waited, so there is nothing to send. */
        dispatch_free(dispatch);
        start_reviewing(push);
        return;
    } else if (holds_nothing(client)) {
        dispatch->receipt = client->receipt;
        configuration = query_enabler;
        dispatch->enables_queries = true;
    }
    if (configuration.scope == SCOPE_FULL && configuration.normal.triggers.count == 0) {
        push->stops++;
        if (!timer_is_running(&push->stop_log))
            timers_start(&state->core->timers, &push->stop_log, now + STOP_LOG_DELAY);
    }
    config_state_assign(state, &dispatch->merge, client->wanted);
    channel->configure(channel, outgoing->ticket, to, &configuration);
}

static void mark_unknown(struct config_state *state, uint32_t number, time_ms now)
{
    config_state_assign(state, &config_state_at(state, number)->acknowledged, NULL);
    config_state_set_receipt(state, number, RECEIPT_UNKNOWN, now);
}

static void note_failure(const struct dispatch *dispatch, enum client_outcome outcome,
                         const char *cause, time_ms now)
{
    struct config_state *state = &dispatch->push->state;
    uint32_t number = dispatch->outgoing.unit;
    struct client_config *client = config_state_at(state, number);
    if (outcome == CLIENT_SILENT && !dispatch->enables_queries)
        mark_unknown(state, number, now);
    if (client->wanted != dispatch->merge && dispatch->receipt != RECEIPT_UNKNOWN)
        return; /* the failure was of an outdated merge: try the new one at once */
    shared_texts_assign(&state->causes, &client->cause,
                        cause ? cause : client_outcome_cause(outcome));
    time_ms wait = FIRST_RETRY << MIN_OF(client->failures, 10);
    config_state_review_at(state, number, now + MIN_OF(wait, CORE_LONGEST_WAIT));
    client->failures += client->failures < UINT8_MAX;
    client->away = !client->heard;
    client->heard = false;
}

static void on_answer(struct outgoing *outgoing, enum client_outcome outcome, const char *cause,
                      time_ms now)
{
    struct dispatch *dispatch = CONTAINER_OF(outgoing, struct dispatch, outgoing);
    struct config_push *push = dispatch->push;
    struct config_state *state = &push->state;
    uint32_t number = outgoing->unit;
    if (outcome == CLIENT_ACCEPTED) {
        config_state_set_receipt(state, number, dispatch->receipt, now);
        note_held(push, number, dispatch->merge, now);
    } else {
        note_failure(dispatch, outcome, cause, now);
    }
    struct client_config *client = config_state_at(state, number);
    client->queries_enabled = dispatch->enables_queries && outcome == CLIENT_ACCEPTED;
    client->needed_for_query = false;
    dispatch_free(dispatch);
    WATCHERS_TELL(state->core, configuration_answered, number, now);
    queue_for_review(push, number, PUSH_MASS);
    start_reviewing(push);
}

static void start_dispatch(struct config_push *push, uint32_t number, enum push_priority priority,
                           time_ms now)
{
    struct client_config *client = config_state_at(&push->state, number);
    struct dispatch *dispatch = mem_alloc(sizeof *dispatch);
    *dispatch = (struct dispatch){
        {send_configuration, on_answer, number}, push, .receipt = RECEIPT_UNKNOWN};
    list_append(&push->dispatches, &dispatch->link);
    client->sending = dispatch;
    client->review_at = 0;
    outgoing_start(push->state.core->send_queue, &dispatch->outgoing,
                   priority == PUSH_SINGLE ? SEND_SINGLE_CHANGE : SEND_MASS_CHANGE, now);
}

static void review(struct config_push *push, uint32_t number, enum push_priority priority,
                   time_ms now)
{
    struct config_state *state = &push->state;
    const struct core *core = state->core;
    const struct unit *unit = units_at(core->units, number);
    if (!unit || config_state_at(state, number)->sending)
        return;
    struct client_config *client = config_state_refresh(state, unit);
    if (client_config_is_settled(client, unit)) {
        if (!client->acknowledged) /* the receipt is from before the restart */
            config_state_assign(state, &client->acknowledged, client->wanted);
        note_held(push, number, client->wanted, now);
        return;
    }
    if (client->failures && client->review_at && !client->needed_for_query)
        return;
    arena_reset(&push->scratch);
    const struct channel *channel =
        client_addresses_reach(core->addresses, unit, &push->scratch, &(struct recipient){0});
    if (channel && channel->wire.triggers && !core->settings->passive)
        start_dispatch(push, number, priority, now);
}

static void review_queued(struct task *task, time_ms now)
{
    struct config_push *push = CONTAINER_OF(task, struct config_push, reviewing);
    if (push->state.core->stopping)
        return;
    while (scheduler_allows(task->scheduler, REVIEW_COST)) {
        enum push_priority priority = PUSH_SINGLE;
        while (priority < PUSH_PRIORITY_COUNT && push->queues[priority].numbers.length == 0)
            priority++;
        if (priority == PUSH_PRIORITY_COUNT || push->dispatches.count >= most_unanswered[priority])
            return;
        uint32_t number = queue_pop(&push->queues[priority]);
        config_state_at(&push->state, number)->queues &= (uint8_t) ~(1U << priority);
        review(push, number, priority, now);
    }
    start_reviewing(push);
}

static void on_due(struct config_state *state, uint32_t number, UNUSED time_ms now)
{
    queue_for_review(CONTAINER_OF(state, struct config_push, state), number, PUSH_RETRY);
}

static void try_at_once(struct config_push *push, uint32_t number)
{
    struct client_config *client = config_state_at(&push->state, number);
    client->review_at = 0;
    client->away = false;
    queue_for_review(push, number, PUSH_SINGLE);
}

struct client_config *config_push_hear(struct config_push *push, const struct unit *unit,
                                       const struct client_address *address)
{
    struct config_state *state = &push->state;
    struct client_config *client = config_state_at(state, unit->number);
    bool from_client = address->channel != CHANNEL_NONE;
    bool arrived = from_client && client_addresses_note(state->core->addresses, unit, address);
    client->heard |= from_client;
    client->current &= !arrived;
    if (arrived || (from_client && client->away))
        try_at_once(push, unit->number);
    else if (!client->current)
        queue_for_review(push, unit->number, PUSH_MASS);
    return config_state_refresh(state, unit);
}

const struct client_config *config_push_of(struct config_push *push, const struct unit *unit)
{
    return config_state_refresh(&push->state, unit);
}

bool config_push_is_configured(struct config_push *push, uint32_t number)
{
    const struct client_config *client = config_state_at(&push->state, number);
    return client->queries_enabled ||
           (!holds_nothing(client) && client->receipt != RECEIPT_UNKNOWN);
}

bool config_push_is_stopped(struct config_push *push, uint32_t number)
{
    return config_state_at(&push->state, number)->receipt == RECEIPT_STOPPED;
}

bool config_push_prepare_for_query(struct config_push *push, uint32_t number)
{
    if (config_push_is_configured(push, number))
        return false;
    config_state_at(&push->state, number)->needed_for_query = true;
    queue_for_review(push, number, PUSH_SINGLE);
    return true;
}

static void cancel_dispatch(struct config_push *push, const struct unit *unit)
{
    const struct client_config *client = config_state_at(&push->state, unit->number);
    if (client->sending)
        dispatch_free(client->sending);
}

/* A client that registers has started afresh, so an answer from before means nothing. */
static void on_registered(struct watcher *watcher, const struct unit *unit, time_ms now)
{
    struct config_push *push = CONTAINER_OF(watcher, struct config_push, watcher);
    struct config_state *state = &push->state;
    struct client_config *client = config_state_at(state, unit->number);
    bool was_configured =
        !holds_nothing(client) && client->receipt != receipt_for(unit, STANDBY_FINGERPRINT);
    cancel_dispatch(push, unit);
    mark_unknown(state, unit->number, now);
    if (!was_configured)
        config_state_set_receipt(state, unit->number, RECEIPT_NONE, now);
    config_state_forget_failures(state, client);
    client->current = client->queries_enabled = client->needed_for_query = false;
    try_at_once(push, unit->number);
}

void config_push_touch(struct config_push *push, uint32_t number, enum push_priority priority)
{
    config_state_at(&push->state, number)->current = false;
    queue_for_review(push, number, priority);
}

static void on_channel_attached(struct watcher *watcher, time_ms now)
{
    struct config_state *state = &CONTAINER_OF(watcher, struct config_push, watcher)->state;
    for (uint32_t number = 0; number < units_end(state->core->units); number++) {
        config_state_at(state, number)->current = false;
        config_state_review_at(state, number,
                               now + SWEEP_DELAY + number / SWEEP_PER_SECOND * SECOND);
    }
}

static void forget_unit(struct core *core, struct unit *unit, time_ms now)
{
    struct config_state *state = &core->config_push->state;
    struct client_config *client = config_state_at(state, unit->number);
    cancel_dispatch(core->config_push, unit);
    config_state_assign(state, &client->wanted, NULL);
    config_state_assign(state, &client->acknowledged, NULL);
    config_state_forget_failures(state, client);
    config_state_set_receipt(state, unit->number, RECEIPT_NONE, now);
    *client = (struct client_config){.queues = client->queues};
}

static enum status open_config_push(struct core *core, time_ms now, struct fault *fault)
{
    struct config_push *push = core->config_push = mem_alloc(sizeof *push);
    *push = (struct config_push){
        .state = {core, on_due},
        .watcher = {.client_registered = on_registered, .channel_attached = on_channel_attached},
        .reviewing.step = review_queued,
        .stop_log.fire = log_stops,
    };
    list_append(&core->watchers, &push->watcher.link);
    return config_state_open(&push->state, now, fault);
}

/* Answers that are still due will never be seen, so what those clients hold becomes unknown. */
static void drain_config_push(struct core *core, time_ms now)
{
    struct config_push *push = core->config_push;
    LIST_FOR_EACH (link, &push->dispatches) {
        struct dispatch *dispatch = CONTAINER_OF(link, struct dispatch, link);
        if (dispatch->receipt != RECEIPT_UNKNOWN && !dispatch->enables_queries)
            mark_unknown(&push->state, dispatch->outgoing.unit, now);
        dispatch_free(dispatch);
    }
    config_state_save(&push->state, SIZE_MAX);
    log_stops(&push->stop_log, now);
}

static void close_config_push(struct core *core)
{
    struct config_push *push = core->config_push;
    LIST_FOR_EACH (link, &push->dispatches)
        dispatch_free(CONTAINER_OF(link, struct dispatch, link));
    list_remove(&core->watchers, &push->watcher.link);
    task_stop(&push->reviewing);
    timers_stop(&core->timers, &push->stop_log);
    config_state_close(&push->state);
    for (size_t priority = 0; priority < PUSH_PRIORITY_COUNT; priority++)
        buf_free(&push->queues[priority].numbers);
    arena_free(&push->scratch);
    free(push);
}

const struct module config_push_module = {.open = open_config_push,
                                          .close = close_config_push,
                                          .drain = drain_config_push,
                                          .forget_unit = forget_unit};
