/* A stack on loopback whose handler keeps what it gets, and plain sockets to talk to it. */
#pragma once

#include "base/buf.h"
#include "sip/client.h"
#include "sip/server.h"
#include "unit.h"

#include <uv.h>

struct harness {
    uv_loop_t loop;
    struct limits limits;
    struct sip_stack *stack;
    union address udp, tcp;
    struct arena arena; /* holds every text that the harness returns */

    struct sip_answer answer; /* what the handler gives; with a status of 0 it holds the request */
    struct sip_transaction *held;
    size_t handled;
    struct sip_flow flow; /* these three are of the last request handled */
    uint64_t origin;
    const char *body;

    size_t outcomes, successes; /* of requests sent with harness_send */
    unsigned status;
    const char *cause;
    unsigned serial;
};

/* cmocka fixtures. The second makes T1 10 ms. */
int harness_setup(void **state);
int harness_setup_hasty(void **state);
int harness_teardown(void **state);

#define HARNESS_TEST(name) cmocka_unit_test_setup_teardown(name, harness_setup, harness_teardown)

/* Runs the loop until the condition holds, and fails if that takes implausibly long. */
#define RUN_UNTIL(harness, condition)                            \
    for (const time_ms started = clock_now(); !(condition);) {   \
        if (clock_now() - started > 20 * SECOND)                 \
            fail_msg("this never came to pass: %s", #condition); \
        harness_turn(harness);                                   \
    }

void harness_turn(struct harness *harness);

/* Another stack on the same loop, which trusts loopback and has the same handler. */
struct sip_stack *harness_add_stack(struct harness *harness, time_ms t1);
union address harness_listen(struct sip_stack *stack, const char *endpoint);

/* A socket of this type at a free port of 127.0.0.1, which is put in `address`. */
int harness_bind(int type, union address *address);
int harness_connect(int type, const union address *address);
void harness_write(int descriptor, const char *text);

/* The next datagram, or a stream's bytes up to an empty line. "" once a stream has ended. */
const char *harness_read(struct harness *harness, int descriptor);
const char *harness_ask(struct harness *harness, int descriptor, const char *request);

/* A new request. `lines` are further header fields, each with its CRLF. */
const char *harness_request(struct harness *harness, const char *method, const char *lines,
                            const char *body);
const char *harness_replace(struct harness *harness, const char *text, const char *old,
                            const char *replacement);
const char *harness_filler(struct harness *harness, size_t length);

/* "sip:127.0.0.1:port" and the suffix. */
const char *harness_uri(struct harness *harness, const union address *address, const char *suffix);

/* Sends a MESSAGE, filling in what the request leaves out. The second waits for its status. */
void harness_send(struct harness *harness, struct sip_stack *stack, struct sip_outgoing request);
unsigned harness_call(struct harness *harness, struct sip_stack *stack,
                      struct sip_outgoing request);

#define assert_contains(text, part) harness_assert_contains(text, part, __LINE__)
void harness_assert_contains(const char *text, const char *part, int line);
