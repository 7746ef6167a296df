/* What callers may do with history requests. transfers.c carries each out with one client. */
#include "core/clients/requests/history_requests.h"

#include "core/audit.h"
#include "core/id.h"
#include "core/module.h"
#include "core/steering/roll_call.h"
#include "core/steering/transfers.h"

#define KEPT_FOR HOUR
enum { MOST_REQUESTS = 10000, MOST_TRANSFERS = 10 * MOST_CALLED, MOST_WAITING = 100 };
enum { LARGEST_LIMIT = 1000000000 };

static const char *const action_names[] = {"", "status", "fetch", NULL};

#define REQUEST(member, name, type) FIELD(struct history_request, member, name, type)

static const struct field request_fields[] = {
    {REQUEST(id, "id", FIELD_TEXT)},
    {REQUEST(targets, "targets", FIELD_OBJECT), .schema = &targets_schema},
    {REQUEST(action, "action", FIELD_ENUM), .names = action_names},
    {REQUEST(from, "from", FIELD_TIME)},
    {REQUEST(to, "to", FIELD_TIME)},
    {REQUEST(limit, "limit", FIELD_INT), .max = LARGEST_LIMIT},
    {REQUEST(done, "done", FIELD_BOOL), .always = true},
    {REQUEST(created_at, "createdAt", FIELD_TIME)},
    {REQUEST(transfers, "transfers", FIELD_OBJECT), .schema = &transfer_schema, .list = true,
     .always = true},
};
const struct schema history_request_schema = {SCHEMA(struct history_request, request_fields)};

struct history_requests {
    struct transfers transfers;
    struct table held;
    size_t transfer_count;
    bool draining;
};

struct waiting_call {
    struct list_link link;
    struct call *call;
    const struct history_request **request;
};

struct held_request {
    struct history_request request;
    struct history_requests *requests;
    struct principal owner;
    struct transfer_group group;
    struct list waiting;
    struct timer timer; /* tells those who wait, and later forgets it */
    time_ms forget_at;
    struct arena arena;
};

static void held_free(void *item)
{
    struct held_request *held = item;
    transfer_group_close(&held->group);
    timers_stop(&held->requests->transfers.core->timers, &held->timer);
    held->requests->transfer_count -= held->request.transfers.count;
    arena_free(&held->arena);
    free(held);
}

static void answer_waiting(struct held_request *held, time_ms now)
{
    for (struct list_link *link; (link = list_pop(&held->waiting));) {
        const struct waiting_call *waiting = CONTAINER_OF(link, struct waiting_call, link);
        *waiting->request =
            schema_copy(&history_request_schema, &held->request, &waiting->call->arena);
        call_finish(waiting->call, STATUS_OK, now);
    }
}

static void on_timer(struct timer *timer, time_ms now)
{
    struct held_request *held = CONTAINER_OF(timer, struct held_request, timer);
    answer_waiting(held, now);
    if (now >= held->forget_at)
        held_free(table_remove(&held->requests->held, held->request.id));
    else
        timers_start(&held->requests->transfers.core->timers, timer, held->forget_at);
}

static void on_done(struct transfer_group *group, time_ms now)
{
    struct held_request *held = CONTAINER_OF(group, struct held_request, group);
    held->request.done = true;
    held->forget_at = now + KEPT_FOR;
    timers_start(&held->requests->transfers.core->timers, &held->timer, now);
}

static bool is_owned(const void *item, void *arg)
{
    return clearance_owns(arg, &((const struct held_request *)item)->owner);
}

static enum status admit(const struct history_requests *requests, struct call *call)
{
    const struct core *core = requests->transfers.core;
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    size_t own = 0;
    const struct held_request *held;
    TABLE_FOR_EACH (held, &requests->held)
        own += caller.role == ROLE_USER && is_owned(held, &caller);
    if (requests->draining)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "the server is stopping");
    if (requests->held.count >= MOST_REQUESTS || requests->transfer_count >= MOST_TRANSFERS ||
        own >= core->settings->limits.subscriptions_per_principal)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many history requests");
    return STATUS_OK;
}

static enum status vet(const struct core *core, struct call *call,
                       const struct history_request *input, struct history_request *vetted)
{
    struct history_request given = {NULL,        input->targets, input->action,
                                    input->from, input->to,      input->limit};
    if (given.action == HISTORY_CANCEL)
        return fault_set(&call->fault, STATUS_INVALID, "action", "must be status or fetch");
    if (given.from && given.to && given.to < given.from)
        return fault_set(&call->fault, STATUS_INVALID, "to", "is before from");
    given.action = given.action ? given.action : HISTORY_FETCH;
    return input_vet(core, call, &history_request_schema, &given, vetted);
}

static struct held_request *hold(struct history_requests *requests, struct call *call,
                                 const struct history_request *vetted)
{
    struct held_request *held = mem_alloc(sizeof *held);
    struct history_request *request = &held->request;
    *request =
        *(struct history_request *)schema_copy(&history_request_schema, vetted, &held->arena);
    request->id = id_invent(&held->arena, 'h');
    request->created_at = call->now;
    held->requests = requests;
    held->owner = *(struct principal *)schema_copy(&principal_schema, &call->who, &held->arena);
    held->timer.fire = on_timer;
    held->group = (struct transfer_group){&requests->transfers,
                                          {request->action, request->id,
                                           held->owner.role == ROLE_USER ? held->owner.id : NULL,
                                           request->from, request->to, request->limit},
                                          &held->arena,
                                          on_done};
    table_put(&requests->held, held);
    return held;
}

enum status history_requests_create(struct history_requests *requests, struct call *call,
                                    const struct history_request *request,
                                    const struct history_request **created)
{
    struct core *core = requests->transfers.core;
    struct history_request vetted;
    struct roll_call roll;
    enum status status = vet(core, call, request, &vetted);
    if (status == STATUS_OK)
        status = admit(requests, call);
    if (status == STATUS_OK)
        status = roll_call_take(core, call, "history.request", RIGHT_HISTORY, &vetted.targets,
                                false, &roll);
    if (status != STATUS_OK)
        return status;
    struct held_request *held = hold(requests, call, &vetted);
    held->request.transfers.items = transfer_group_start(&held->group, &roll, call->now);
    held->request.transfers.count = roll.count;
    requests->transfer_count += roll.count;
    *created = &held->request;
    return STATUS_OK;
}

static enum status find(struct history_requests *requests, struct call *call, const char *action,
                        const char *id, struct held_request **held)
{
    struct core *core = requests->transfers.core;
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    *held = id ? table_get(&requests->held, id) : NULL;
    if (*held && is_owned(*held, &caller)) {
        audit_note_targets(core, call, action, &(*held)->request.targets, id);
        return STATUS_OK;
    }
    if (*held)
        audit_refusal(core, call, action, NOBODY, id);
    return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such history request");
}

enum status history_requests_get(struct history_requests *requests, struct call *call,
                                 const char *id, const struct history_request **request)
{
    struct held_request *held;
    enum status status = find(requests, call, "history.progress", id, &held);
    if (status == STATUS_OK)
        *request = &held->request;
    return status;
}

enum status history_requests_list(struct history_requests *requests, struct call *call,
                                  struct page_request request, struct page *page)
{
    struct clearance caller;
    clearance_init(&caller, requests->transfers.core, &call->who);
    *page = table_page(&requests->held, &call->arena, request, is_owned, &caller);
    audit_note(requests->transfers.core, call, "history.progress", NOBODY, NULL);
    return STATUS_OK;
}

enum status history_requests_cancel(struct history_requests *requests, struct call *call,
                                    const char *id)
{
    struct held_request *held;
    enum status status = find(requests, call, "history.cancel", id, &held);
    if (status == STATUS_OK)
        transfer_group_cancel(&held->group, NULL, call->now);
    return status;
}

enum status history_requests_await(struct history_requests *requests, struct call *call,
                                   const char *id, const struct history_request **request)
{
    struct held_request *held;
    enum status status = find(requests, call, "history.progress", id, &held);
    if (status != STATUS_OK)
        return status;
    if (held->request.done) {
        *request = schema_copy(&history_request_schema, &held->request, &call->arena);
        return STATUS_OK;
    }
    if (held->waiting.count >= MOST_WAITING)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "too many are waiting for this request");
    struct waiting_call *waiting = arena_alloc(&call->arena, sizeof *waiting);
    *waiting = (struct waiting_call){.call = call, .request = request};
    list_append(&held->waiting, &waiting->link);
    return STATUS_PENDING;
}

void history_requests_tell(struct history_requests *requests, struct call *call, const char *ue,
                           const struct history_status *status)
{
    const struct core *core = requests->transfers.core;
    if (ue && id_tidy(&call->arena, &ue))
        return;
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    struct unit_walk walk = units_of(core->units, &caller.self);
    for (const struct unit *unit; (unit = unit_walk_next(&walk));) {
        if (!ue || text_equals(unit->ue, ue))
            transfers_tell(&requests->transfers, unit->number, status, call->now);
    }
}

static enum status open_requests(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->history_requests = mem_alloc(sizeof *core->history_requests);
    transfers_open(&core->history_requests->transfers, core);
    return STATUS_OK;
}

static void drain_requests(struct core *core, time_ms now)
{
    core->history_requests->draining = true;
    struct held_request *held;
    TABLE_FOR_EACH (held, &core->history_requests->held) {
        transfer_group_cancel(&held->group, "the server is stopping", now);
        answer_waiting(held, now);
    }
}

static void close_requests(struct core *core)
{
    table_free(&core->history_requests->held, held_free);
    transfers_close(&core->history_requests->transfers);
    free(core->history_requests);
}

const struct module history_requests_module = {open_requests, close_requests, drain_requests};
