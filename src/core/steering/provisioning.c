#include "core/steering/provisioning.h"

#include "core/module.h"
#include "core/steering/clients.h"
#include "core/steering/errands.h"
#include "core/steering/queries.h"
#include "core/watcher.h"

#include <string.h>

/* Beyond so many unanswered, that kind waits. So radios that are off leave room for the others. */
static const size_t most_unanswered[HASTE_COUNT] = {
    [HASTE_SINGLE] = 40000, [HASTE_MASS] = 32000, [HASTE_RETRY] = 8000};

enum { REVIEWS_PER_TURN = 512 };

#define FIRST_RETRY (5 * SECOND)

/* After a start, clients are looked at when they are heard, or else slowly and in turn. */
#define SWEEP_DELAY (5 * SECOND)
enum { SWEEP_PER_SECOND = 1000 };

/* Unit numbers. */
struct queue {
    struct buf numbers;
    size_t taken; /* bytes */
};

struct provisioning {
    struct provisions provisions;
    struct watcher watcher;
    struct queue queues[HASTE_COUNT];
    struct list dispatches;
    struct timer turn;
    struct arena scratch;
};

/* A configuration on its way to one client. */
struct dispatch {
    struct errand errand;
    struct provisioning *provisioning;
    struct list_link link;
    struct merge *merge; /* NULL to stop the client, or to put it on standby */
    bool standby;
    uint32_t receipt; /* that an acknowledgement earns */
};

static const struct client_configuration stop;
static const struct client_configuration standby = {.normal.report = REPORT_POSITION,
                                                    .emergency.report = REPORT_POSITION};
enum { STANDBY_FINGERPRINT = 1 };

bool provision_is_settled(const struct provision *provision, const struct unit *unit)
{
    if (provision->wanted)
        return provision->receipt == receipt_for(unit, provision->wanted->fingerprint);
    if (provision->receipt == RECEIPT_NONE)
        return !provision->needed_for_query;
    return provision->receipt == receipt_for(unit, STANDBY_FINGERPRINT);
}

static void start_turn(struct provisioning *provisioning, time_ms due)
{
    if (!timer_is_running(&provisioning->turn))
        timers_start(&provisioning->provisions.core->timers, &provisioning->turn, due);
}

static void queue_for_review(struct provisioning *provisioning, uint32_t number, enum haste haste,
                             time_ms now)
{
    struct provision *provision = provisions_at(&provisioning->provisions, number);
    if (provision->queues & 1U << haste)
        return;
    provision->queues |= (uint8_t)(1U << haste);
    buf_add(&provisioning->queues[haste].numbers, &number, sizeof number);
    start_turn(provisioning, now);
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

/* The client holds `merge`. Those of its configurations that are new to it may want a report. */
static void take_as_held(struct provisioning *provisioning, uint32_t number, struct merge *merge,
                         time_ms now)
{
    struct provisions *provisions = &provisioning->provisions;
    struct provision *provision = provisions_at(provisions, number);
    for (size_t i = 0; merge && i < merge->source_count; i++) {
        const struct merge_source *source = &merge->sources[i];
        if (source->immediate && !merge_includes(provision->acknowledged, source))
            queries_ask_for(provisions->core->queries, number, source->id, now);
    }
    provisions_assign(provisions, &provision->acknowledged, merge);
    provisions_forget_failures(provisions, provision);
}

static void send_configuration(struct errand *errand, struct channel *channel,
                               const struct recipient *to, time_ms now)
{
    struct dispatch *dispatch = CONTAINER_OF(errand, struct dispatch, errand);
    struct provisioning *provisioning = dispatch->provisioning;
    struct provisions *provisions = &provisioning->provisions;
    if (!channel->wire.triggers) {
        channel_answer(provisions->core, errand->ticket, CLIENT_UNREACHABLE, NULL, now);
        return;
    }
    const struct unit *unit = units_at(provisions->core->units, errand->unit);
    struct provision *provision = provisions_refresh(provisions, unit);
    struct client_configuration configuration = stop;
    dispatch->receipt = RECEIPT_NONE;
    if (provision->wanted) {
        arena_reset(&provisioning->scratch);
        configuration =
            merge_difference(provision->wanted, provision->acknowledged, &provisioning->scratch);
        dispatch->receipt = receipt_for(unit, provision->wanted->fingerprint);
    } else if (provision->needed_for_query) {
        configuration = standby;
        dispatch->standby = true;
        dispatch->receipt = receipt_for(unit, STANDBY_FINGERPRINT);
    }
    provisions_assign(provisions, &dispatch->merge, provision->wanted);
    channel->configure(channel, errand->ticket, to, &configuration);
}

static void lose_track(struct provisions *provisions, uint32_t number, time_ms now)
{
    provisions_assign(provisions, &provisions_at(provisions, number)->acknowledged, NULL);
    provisions_set_receipt(provisions, number, RECEIPT_UNKNOWN, now);
}

static void note_failure(const struct dispatch *dispatch, enum client_outcome outcome,
                         const char *cause, time_ms now)
{
    struct provisions *provisions = &dispatch->provisioning->provisions;
    uint32_t number = dispatch->errand.unit;
    struct provision *provision = provisions_at(provisions, number);
    if (outcome == CLIENT_SILENT && !dispatch->standby)
        lose_track(provisions, number, now);
    if (provision->wanted != dispatch->merge && dispatch->receipt != RECEIPT_UNKNOWN)
        return; /* what is wanted now has not been tried */
    shared_texts_assign(&provisions->causes, &provision->cause,
                        cause ? cause : client_outcome_cause(outcome));
    time_ms wait = FIRST_RETRY << MIN_OF(provision->failures, 10);
    provisions_review_at(provisions, number, now + MIN_OF(wait, CORE_LONGEST_WAIT));
    provision->failures += provision->failures < UINT8_MAX;
    provision->away = !provision->heard;
    provision->heard = false;
}

static void dispatch_free(struct dispatch *dispatch)
{
    struct provisioning *provisioning = dispatch->provisioning;
    errand_cancel(provisioning->provisions.core->errands, &dispatch->errand);
    provisions_assign(&provisioning->provisions, &dispatch->merge, NULL);
    provisions_at(&provisioning->provisions, dispatch->errand.unit)->sending = false;
    list_remove(&provisioning->dispatches, &dispatch->link);
    free(dispatch);
}

static void on_answer(struct errand *errand, enum client_outcome outcome, const char *cause,
                      time_ms now)
{
    struct dispatch *dispatch = CONTAINER_OF(errand, struct dispatch, errand);
    struct provisioning *provisioning = dispatch->provisioning;
    struct provisions *provisions = &provisioning->provisions;
    uint32_t number = errand->unit;
    if (outcome == CLIENT_ACCEPTED) {
        provisions_set_receipt(provisions, number, dispatch->receipt, now);
        take_as_held(provisioning, number, dispatch->merge, now);
    } else {
        note_failure(dispatch, outcome, cause, now);
    }
    dispatch_free(dispatch);
    struct provision *provision = provisions_at(provisions, number);
    bool was_stopped = outcome == CLIENT_ACCEPTED && provision->receipt == RECEIPT_NONE;
    if (!was_stopped) {
        provision->needed_for_query = false;
        queries_resume(provisions->core->queries, number, now);
    }
    queue_for_review(provisioning, number, provision->needed_for_query ? HASTE_SINGLE : HASTE_MASS,
                     now);
    start_turn(provisioning, now);
}

static void start_dispatch(struct provisioning *provisioning, uint32_t number, enum haste haste,
                           time_ms now)
{
    struct provision *provision = provisions_at(&provisioning->provisions, number);
    struct dispatch *dispatch = mem_alloc(sizeof *dispatch);
    *dispatch = (struct dispatch){
        {send_configuration, on_answer, number}, provisioning, .receipt = RECEIPT_UNKNOWN};
    list_append(&provisioning->dispatches, &dispatch->link);
    provision->sending = true;
    provision->review_at = 0;
    errand_start(provisioning->provisions.core->errands, &dispatch->errand,
                 haste == HASTE_SINGLE ? LANE_SINGLE_CHANGE : LANE_MASS_CHANGE, now);
}

static void review(struct provisioning *provisioning, uint32_t number, enum haste haste,
                   time_ms now)
{
    struct provisions *provisions = &provisioning->provisions;
    const struct core *core = provisions->core;
    const struct unit *unit = units_at(core->units, number);
    if (!unit || provisions_at(provisions, number)->sending)
        return;
    struct provision *provision = provisions_refresh(provisions, unit);
    if (provision_is_settled(provision, unit)) {
        if (!provision->acknowledged) /* it got this before the restart */
            provisions_assign(provisions, &provision->acknowledged, provision->wanted);
        take_as_held(provisioning, number, provision->wanted, now);
        return;
    }
    if (provision->failures && provision->review_at && !provision->needed_for_query)
        return;
    arena_reset(&provisioning->scratch);
    const struct channel *channel =
        clients_reach(core->clients, unit, &provisioning->scratch, &(struct recipient){0});
    if (channel && channel->wire.triggers)
        start_dispatch(provisioning, number, haste, now);
}

static void take_turn(struct timer *timer, time_ms now)
{
    struct provisioning *provisioning = CONTAINER_OF(timer, struct provisioning, turn);
    for (int i = 0; i < REVIEWS_PER_TURN; i++) {
        enum haste haste = HASTE_SINGLE;
        while (haste < HASTE_COUNT && provisioning->queues[haste].numbers.length == 0)
            haste++;
        if (haste == HASTE_COUNT || provisioning->dispatches.count >= most_unanswered[haste])
            return;
        uint32_t number = queue_pop(&provisioning->queues[haste]);
        provisions_at(&provisioning->provisions, number)->queues &= (uint8_t) ~(1U << haste);
        review(provisioning, number, haste, now);
    }
    start_turn(provisioning, now + 1);
}

static void on_due(struct provisions *provisions, uint32_t number, time_ms now)
{
    queue_for_review(CONTAINER_OF(provisions, struct provisioning, provisions), number, HASTE_RETRY,
                     now);
}

static void try_at_once(struct provisioning *provisioning, uint32_t number, time_ms now)
{
    struct provision *provision = provisions_at(&provisioning->provisions, number);
    provision->review_at = 0;
    provision->away = false;
    queue_for_review(provisioning, number, HASTE_SINGLE, now);
}

struct provision *provisioning_hear(struct provisioning *provisioning, const struct unit *unit,
                                    const struct client_address *address, time_ms now)
{
    struct provisions *provisions = &provisioning->provisions;
    struct provision *provision = provisions_at(provisions, unit->number);
    bool from_client = address->channel != CHANNEL_NONE;
    bool arrived = from_client && clients_note(provisions->core->clients, unit, address);
    provision->heard |= from_client;
    provision->current &= !arrived;
    if (arrived || (from_client && provision->away))
        try_at_once(provisioning, unit->number, now);
    else if (!provision->current)
        queue_for_review(provisioning, unit->number, HASTE_MASS, now);
    return provisions_refresh(provisions, unit);
}

const struct provision *provisioning_of(struct provisioning *provisioning, const struct unit *unit)
{
    return provisions_refresh(&provisioning->provisions, unit);
}

bool provisioning_prepare_for_query(struct provisioning *provisioning, const struct unit *unit,
                                    time_ms now)
{
    struct provision *provision = provisions_at(&provisioning->provisions, unit->number);
    if (provision->receipt > RECEIPT_UNKNOWN)
        return false;
    provision->needed_for_query = true;
    queue_for_review(provisioning, unit->number, HASTE_SINGLE, now);
    return true;
}

static void cancel_dispatch(struct provisioning *provisioning, const struct unit *unit)
{
    const struct provision *provision = provisions_at(&provisioning->provisions, unit->number);
    for (struct list_link *link = provisioning->dispatches.last; provision->sending;) {
        struct dispatch *dispatch = CONTAINER_OF(link, struct dispatch, link);
        link = link->previous;
        if (dispatch->errand.unit == unit->number)
            dispatch_free(dispatch);
    }
}

/* A client that registers has started afresh, so an answer from before means nothing. */
static void on_registered(struct watcher *watcher, const struct unit *unit, time_ms now)
{
    struct provisioning *provisioning = CONTAINER_OF(watcher, struct provisioning, watcher);
    struct provisions *provisions = &provisioning->provisions;
    struct provision *provision = provisions_at(provisions, unit->number);
    bool was_steered = provision->receipt != RECEIPT_NONE &&
                       provision->receipt != receipt_for(unit, STANDBY_FINGERPRINT);
    cancel_dispatch(provisioning, unit);
    lose_track(provisions, unit->number, now);
    if (!was_steered)
        provisions_set_receipt(provisions, unit->number, RECEIPT_NONE, now);
    provisions_forget_failures(provisions, provision);
    provision->current = false;
    try_at_once(provisioning, unit->number, now);
}

void provisioning_touch(struct provisioning *provisioning, uint32_t number, enum haste haste,
                        time_ms now)
{
    provisions_at(&provisioning->provisions, number)->current = false;
    queue_for_review(provisioning, number, haste, now);
}

static void on_channel_attached(struct watcher *watcher, time_ms now)
{
    struct provisions *provisions =
        &CONTAINER_OF(watcher, struct provisioning, watcher)->provisions;
    for (uint32_t number = 0; number < units_end(provisions->core->units); number++) {
        provisions_at(provisions, number)->current = false;
        provisions_review_at(provisions, number,
                             now + SWEEP_DELAY + number / SWEEP_PER_SECOND * SECOND);
    }
}

static void forget_unit(struct core *core, struct unit *unit, time_ms now)
{
    struct provisions *provisions = &core->provisioning->provisions;
    struct provision *provision = provisions_at(provisions, unit->number);
    cancel_dispatch(core->provisioning, unit);
    provisions_assign(provisions, &provision->wanted, NULL);
    provisions_assign(provisions, &provision->acknowledged, NULL);
    provisions_forget_failures(provisions, provision);
    provisions_set_receipt(provisions, unit->number, RECEIPT_NONE, now);
    *provision = (struct provision){.queues = provision->queues};
}

static enum status open_provisioning(struct core *core, time_ms now, struct fault *fault)
{
    struct provisioning *provisioning = core->provisioning = mem_alloc(sizeof *provisioning);
    *provisioning = (struct provisioning){
        .provisions = {core, on_due},
        .watcher = {.client_registered = on_registered, .channel_attached = on_channel_attached},
        .turn.fire = take_turn,
    };
    list_append(&core->watchers, &provisioning->watcher.link);
    return provisions_open(&provisioning->provisions, now, fault);
}

/* Whether the clients that have not yet answered got what was sent, we will never learn. */
static void drain_provisioning(struct core *core, time_ms now)
{
    struct provisioning *provisioning = core->provisioning;
    LIST_FOR_EACH (link, &provisioning->dispatches) {
        struct dispatch *dispatch = CONTAINER_OF(link, struct dispatch, link);
        if (dispatch->receipt != RECEIPT_UNKNOWN && !dispatch->standby)
            lose_track(&provisioning->provisions, dispatch->errand.unit, now);
        dispatch_free(dispatch);
    }
    provisions_save(&provisioning->provisions);
}

static void close_provisioning(struct core *core)
{
    struct provisioning *provisioning = core->provisioning;
    LIST_FOR_EACH (link, &provisioning->dispatches)
        dispatch_free(CONTAINER_OF(link, struct dispatch, link));
    list_remove(&core->watchers, &provisioning->watcher.link);
    timers_stop(&core->timers, &provisioning->turn);
    provisions_close(&provisioning->provisions);
    for (size_t haste = 0; haste < HASTE_COUNT; haste++)
        buf_free(&provisioning->queues[haste].numbers);
    arena_free(&provisioning->scratch);
    free(provisioning);
}

const struct module provisioning_module = {open_provisioning, close_provisioning,
                                           drain_provisioning, .forget_unit = forget_unit};
