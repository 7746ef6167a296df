#include "lms-sim/agent.h"

#include "base/random.h"
#include "base/timers.h"
#include "lms-sim/digits.h"
#include "lms-sim/scan.h"

#include <string.h>

#define BRANCH_COOKIE "z9hG4bK"

/* RFC 3261 17.1.1.1 */
enum { T1 = 500, T2 = 4000 };

/*
 * A branch is the cookie, the agent's tag, the report's number and the place of its transaction,
 * so that a response finds its transaction without a search. The Call-ID is the tag and the number.
 */
enum { TAG_DIGITS = 8, NUMBER_DIGITS = 10, PLACE_DIGITS = 4 };

struct transaction {
    struct timer timer; /* runs for as long as the transaction does */
    struct agent *agent;
    struct transaction *next_free;
    struct buf message;
    uint64_t number;
    time_ns due;
    time_ms interval, expiry;
};

struct agent {
    struct wire *wire;
    struct peer peer;
    time_ms timeout;
    agent_listener *answered;
    void *arg;

    char tag[TAG_DIGITS + 1];
    struct buf head; /* the lines with which every message begins */
    size_t branch_at, call_id_at;

    struct transaction *transactions;
    size_t window, used;
    struct transaction *free; /* last in, first out, to stay in the cache */
    struct timers timers;

    time_ns started;
    struct tally tally;
};

static void release(struct agent *agent, struct transaction *transaction)
{
    timers_stop(&agent->timers, &transaction->timer);
    transaction->next_free = agent->free;
    agent->free = transaction;
}

static void transmit(struct agent *agent, struct transaction *transaction, time_ms now)
{
    time_ms wake = transaction->expiry;
    if (!wire_is_stream(agent->wire))
        wake = MIN_OF(wake, now + transaction->interval);
    timers_start(&agent->timers, &transaction->timer, wake);
    wire_queue(agent->wire, (struct span){transaction->message.data, transaction->message.length});
}

/* Timers E and F. */
static void on_timer(struct timer *timer, time_ms now)
{
    struct transaction *transaction = CONTAINER_OF(timer, struct transaction, timer);
    struct agent *agent = transaction->agent;
    if (now >= transaction->expiry) {
        release(agent, transaction);
        return;
    }
    agent->tally.retransmissions++;
    transaction->interval = MIN_OF(2 * transaction->interval, T2);
    transmit(agent, transaction, now);
}

static struct transaction *match(const struct agent *agent, struct span response)
{
    const size_t prefix = strlen(BRANCH_COOKIE) + TAG_DIGITS;
    const size_t digits = NUMBER_DIGITS + PLACE_DIGITS;
    if (response.length < digits)
        return NULL;
    const char *branch = memmem(response.data, response.length - digits,
                                agent->head.data + agent->branch_at - prefix, prefix);
    uint64_t number = 0, place = 0;
    if (!branch || !digits_get(branch + prefix, NUMBER_DIGITS, 16, &number) ||
        !digits_get(branch + prefix + NUMBER_DIGITS, PLACE_DIGITS, 16, &place) ||
        place >= agent->used)
        return NULL;
    struct transaction *transaction = &agent->transactions[place];
    return timer_is_running(&transaction->timer) && transaction->number == number ? transaction
                                                                                  : NULL;
}

static void on_message(void *arg, struct span message, time_ns now)
{
    struct agent *agent = arg;
    unsigned status = scan_status(message);
    struct transaction *transaction = status ? match(agent, message) : NULL;
    if (!transaction)
        return;
    if (status < 200) {
        transaction->interval = T2;
        return;
    }
    agent->tally.statuses[status]++;
    if (status < 300)
        histogram_add(&agent->tally.latency, (uint64_t)(now - transaction->due));
    agent->answered(agent->arg, transaction->number, status < 300, now - transaction->due);
    release(agent, transaction);
}

static void write_head(struct agent *agent)
{
    char text[ADDRESS_TEXT_SIZE];
    union address local = wire_local_address(agent->wire);
    struct buf *head = &agent->head;
    buf_printf(head, "MESSAGE %s SIP/2.0\r\nVia: SIP/2.0/%s %s;rport;branch=" BRANCH_COOKIE "%s",
               agent->peer.uri, wire_is_stream(agent->wire) ? "TCP" : "UDP",
               address_format(text, &local), agent->tag);
    agent->branch_at = head->length;
    buf_printf(head, "%0*d\r\nCall-ID: %s", NUMBER_DIGITS + PLACE_DIGITS, 0, agent->tag);
    agent->call_id_at = head->length;
    buf_printf(head, "%0*d\r\nCSeq: 1 MESSAGE\r\nMax-Forwards: 70\r\nTo: <%s>\r\n", NUMBER_DIGITS,
               0, agent->peer.uri);
}

enum status agent_open(struct agent **agent, const struct peer *peer, size_t window,
                       time_ms timeout, agent_listener *answered, void *arg, struct fault *fault)
{
    struct sip_endpoint server;
    if (peer_check(peer, &server, fault) != STATUS_OK)
        return STATUS_INVALID;
    struct agent *made = mem_alloc(sizeof *made);
    enum status status = wire_open(&made->wire, &server, on_message, made, fault);
    if (status != STATUS_OK) {
        agent_close(made);
        return status;
    }
    made->peer = *peer;
    made->timeout = timeout;
    made->answered = answered;
    made->arg = arg;
    made->window = window;
    made->transactions = mem_alloc(window * sizeof *made->transactions);
    random_hex(made->tag, sizeof made->tag);
    write_head(made);
    *agent = made;
    return STATUS_OK;
}

void agent_close(struct agent *agent)
{
    if (!agent)
        return;
    timers_free(&agent->timers);
    for (size_t i = 0; i < agent->used; i++)
        buf_free(&agent->transactions[i].message);
    free(agent->transactions);
    buf_free(&agent->head);
    wire_close(agent->wire);
    free(agent);
}

void agent_compose(const struct agent *agent, struct buf *message, const char *identity,
                   const char *headers, const char *type, struct span body)
{
    message->length = 0;
    buf_add(message, agent->head.data, agent->head.length);
    buf_printf(message,
               "From: <%s>;tag=%s\r\n"
               "P-Asserted-Identity: <%s>\r\n"
               "%sContent-Type: %s\r\n"
               "Content-Length: %zu\r\n\r\n",
               identity, agent->tag, identity, headers, type, body.length);
    buf_add(message, body.data, body.length);
}

struct buf *agent_next_message(struct agent *agent)
{
    if (!agent->free && agent->used < agent->window) {
        agent->free = &agent->transactions[agent->used++];
        *agent->free = (struct transaction){.timer.fire = on_timer, .agent = agent};
    }
    return agent->free && !wire_is_congested(agent->wire) ? &agent->free->message : NULL;
}

void agent_send(struct agent *agent, time_ns due, time_ns now)
{
    struct transaction *transaction = agent->free;
    agent->free = transaction->next_free;
    if (!agent->tally.sent)
        agent->started = due;
    transaction->number = agent->tally.sent++;
    transaction->due = due;
    transaction->interval = T1;
    transaction->expiry = now / NS_PER_MS + agent->timeout;

    char *branch = transaction->message.data + agent->branch_at;
    digits_put(branch, NUMBER_DIGITS, 16, transaction->number);
    digits_put(branch + NUMBER_DIGITS, PLACE_DIGITS, 16, transaction - agent->transactions);
    memcpy(transaction->message.data + agent->call_id_at, branch, NUMBER_DIGITS);
    transmit(agent, transaction, now / NS_PER_MS);
}

void agent_send_in_runs(struct agent *agent, size_t bytes)
{
    wire_send_in_runs(agent->wire, bytes);
}

enum status agent_step(struct agent *agent, time_ns until, struct fault *fault)
{
    time_ms next_timer = timers_next(&agent->timers);
    if (next_timer != TIME_NEVER)
        until = MIN_OF(until, next_timer * NS_PER_MS);
    enum status status = wire_exchange(agent->wire, until, fault);
    time_ns now = monotonic_now();
    timers_run(&agent->timers, now / NS_PER_MS);
    if (agent->tally.sent)
        agent->tally.seconds = (double)(now - agent->started) / NS_PER_SECOND;
    return status;
}

enum status agent_drain(struct agent *agent, struct fault *fault)
{
    enum status status = STATUS_OK;
    while (status == STATUS_OK && timers_next(&agent->timers) != TIME_NEVER)
        status = agent_step(agent, INT64_MAX, fault);
    return status;
}

const struct tally *agent_tally(const struct agent *agent)
{
    return &agent->tally;
}
