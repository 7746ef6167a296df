#include "sip/harness.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

static void on_request(void *arg, const struct sip_incoming *request,
                       struct sip_transaction *transaction)
{
    struct harness *harness = arg;
    const struct span body = request->message.body;
    harness->handled++;
    harness->flow = request->flow;
    harness->origin = request->origin;
    harness->body = arena_strndup(&harness->arena, body.data, body.length);
    if (harness->answer.status)
        sip_transaction_answer(transaction, &harness->answer);
    else
        harness->held = transaction;
}

struct sip_stack *harness_add_stack(struct harness *harness, time_ms t1)
{
    struct sip_stack *stack =
        sip_stack_new(&harness->loop, &(struct sip_settings){&harness->limits, t1, 5000});
    struct subnet loopback[2];
    assert_true(subnet_parse(&loopback[0], span_of("127.0.0.0/8")));
    assert_true(subnet_parse(&loopback[1], span_of("::1")));
    sip_stack_set_trusted(stack, (struct subnets){loopback, 2});
    sip_server_handle(stack, "MESSAGE", on_request, harness);
    sip_server_set_accept(stack, STRINGS("text/plain", "multipart/mixed"));
    return stack;
}

union address harness_listen(struct sip_stack *stack, const char *endpoint)
{
    struct sip_endpoint parsed;
    struct fault fault;
    assert_true(sip_endpoint_parse(&parsed, span_of(endpoint)));
    if (sip_stack_listen(stack, &parsed, &fault) != STATUS_OK)
        fail_msg("%s", fault.text);
    return parsed.address;
}

static int setup(void **state, time_ms t1)
{
    signal(SIGPIPE, SIG_IGN);
    struct harness *harness = *state = mem_alloc(sizeof *harness);
    harness->limits = default_limits;
    harness->answer.status = 200;
    uv_loop_init(&harness->loop);
    harness->stack = harness_add_stack(harness, t1);
    harness->udp = harness_listen(harness->stack, "udp://127.0.0.1:0");
    harness->tcp = harness_listen(harness->stack, "tcp://127.0.0.1:0");
    return 0;
}

int harness_setup(void **state)
{
    return setup(state, 0);
}

int harness_setup_hasty(void **state)
{
    return setup(state, 10);
}

int harness_teardown(void **state)
{
    struct harness *harness = *state;
    sip_stack_free(harness->stack);
    RUN_UNTIL(harness, !uv_loop_alive(&harness->loop));
    const int error = uv_loop_close(&harness->loop);
    arena_free(&harness->arena);
    free(harness);
    return error;
}

void harness_turn(struct harness *harness)
{
    if (uv_backend_timeout(&harness->loop))
        poll(&(struct pollfd){uv_backend_fd(&harness->loop), POLLIN}, 1, 1);
    uv_run(&harness->loop, UV_RUN_NOWAIT);
}

int harness_bind(int type, union address *address)
{
    const int descriptor = socket(AF_INET, type, 0);
    socklen_t size = sizeof *address;
    assert_true(address_parse(address, span_of("127.0.0.1"), 0));
    assert_int_equal(bind(descriptor, &address->any, address_size(address)), 0);
    assert_int_equal(getsockname(descriptor, &address->any, &size), 0);
    return descriptor;
}

int harness_connect(int type, const union address *address)
{
    const int descriptor = socket(address->any.sa_family, type, 0);
    assert_int_equal(connect(descriptor, &address->any, address_size(address)), 0);
    return descriptor;
}

void harness_write(int descriptor, const char *text)
{
    assert_int_equal(write(descriptor, text, strlen(text)), strlen(text));
}

const char *harness_read(struct harness *harness, int descriptor)
{
    char bytes[8192];
    ssize_t count = 0;
    RUN_UNTIL(harness,
              (count = recv(descriptor, bytes, sizeof bytes, MSG_DONTWAIT | MSG_PEEK)) >= 0 ||
                  errno != EAGAIN);
    if (count <= 0)
        return "";
    const char *const end = memmem(bytes, (size_t)count, "\r\n\r\n", 4);
    const size_t length = end ? (size_t)(end + 4 - bytes) : (size_t)count;
    assert_int_equal(recv(descriptor, bytes, length, 0), length);
    return arena_strndup(&harness->arena, bytes, length);
}

const char *harness_ask(struct harness *harness, int descriptor, const char *request)
{
    harness_write(descriptor, request);
    return harness_read(harness, descriptor);
}

const char *harness_request(struct harness *harness, const char *method, const char *lines,
                            const char *body)
{
    return arena_printf(&harness->arena,
                        "%s sip:lms@example.org SIP/2.0\r\n"
                        "Via: SIP/2.0/UDP radio.example.org;rport;branch=z9hG4bK%u\r\n"
                        "From: <sip:anna@example.org>;tag=1\r\nTo: <sip:lms@example.org>\r\n"
                        "Call-ID: call\r\nCSeq: 7 %s\r\n%sContent-Length: %zu\r\n\r\n%s",
                        method, ++harness->serial, method, lines, strlen(body), body);
}

const char *harness_replace(struct harness *harness, const char *text, const char *old,
                            const char *replacement)
{
    assert_contains(text, old);
    const int at = (int)(strstr(text, old) - text);
    return arena_printf(&harness->arena, "%.*s%s%s", at, text, replacement,
                        text + at + strlen(old));
}

const char *harness_filler(struct harness *harness, size_t length)
{
    return memset(arena_alloc(&harness->arena, length + 1), 'x', length);
}

const char *harness_uri(struct harness *harness, const union address *address, const char *suffix)
{
    char text[ADDRESS_TEXT_SIZE];
    return arena_printf(&harness->arena, "sip:%s%s", address_format(text, address), suffix);
}

static void on_outcome(void *arg, const struct sip_outcome *outcome)
{
    struct harness *harness = arg;
    assert_true(!outcome->response != !outcome->cause);
    harness->outcomes++;
    harness->successes += outcome->status == 200;
    harness->status = outcome->status;
    harness->cause = arena_strdup(&harness->arena, outcome->cause);
}

void harness_send(struct harness *harness, struct sip_stack *stack, struct sip_outgoing request)
{
    request.method = "MESSAGE";
    request.from = "sip:lms@example.org";
    request.uri = request.uri ? request.uri : "sip:anna@example.org";
    const size_t before = harness->outcomes;
    assert_int_equal(sip_client_send(stack, &request, on_outcome, harness, NULL), STATUS_OK);
    assert_int_equal(harness->outcomes, before);
}

unsigned harness_call(struct harness *harness, struct sip_stack *stack, struct sip_outgoing request)
{
    const size_t before = harness->outcomes;
    harness_send(harness, stack, request);
    RUN_UNTIL(harness, harness->outcomes > before);
    return harness->status;
}

void harness_assert_contains(const char *text, const char *part, int line)
{
    if (!text || !strstr(text, part))
        fail_msg("line %d: \"%s\" is not in:\n%s", line, part, text ? text : "(nothing)");
}
