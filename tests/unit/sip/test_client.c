#include "sip/agenda.h"
#include "sip/harness.h"

#include <string.h>
#include <unistd.h>

static struct sip_body body_of(struct harness *h, size_t length)
{
    return (struct sip_body){"text/plain", span_of(harness_filler(h, length))};
}

static const char *response_to(struct harness *h, const char *request, const char *status)
{
    return arena_printf(&h->arena, "SIP/2.0 %s%s", status, strchr(request, '\r'));
}

static void request_is_repeated_until_finally_answered(void **state)
{
    struct harness *h = *state;
    union address address;
    const int proxy = harness_bind(SOCK_DGRAM, &address);
    assert_int_equal(connect(proxy, &h->udp.any, address_size(&h->udp)), 0);
    harness_send(h, h->stack,
                 (struct sip_outgoing){.proxy = harness_uri(h, &address, ""),
                                       .fields = {&(struct sip_field){"Subject", "a\r\nb: c"}, 1}});
    const char *const request = harness_read(h, proxy);
    assert_contains(request, "MESSAGE sip:anna@example.org SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:");
    assert_contains(request, harness_uri(h, &address, ";lr>\r\n"));
    assert_contains(request, "\r\nSubject: a  b: c\r\n");
    harness_write(proxy, response_to(h, request, "100 Trying"));
    harness_write(proxy, harness_replace(h, response_to(h, request, "200 OK"), "bK", "bKx"));
    harness_write(proxy,
                  harness_replace(h, response_to(h, request, "200 OK"), "1 MESSAGE", "1 INFO"));
    assert_string_equal(harness_read(h, proxy), request);
    harness_write(proxy, response_to(h, request, "603 Decline"));
    RUN_UNTIL(h, h->outcomes);
    assert_int_equal(h->status, 603);
    close(proxy);
}

static void silence_ends_in_408(void **state)
{
    struct harness *h = *state;
    union address address;
    const int peer = harness_bind(SOCK_DGRAM, &address);
    assert_int_equal(
        harness_call(h, h->stack, (struct sip_outgoing){.uri = harness_uri(h, &address, "")}), 408);
    size_t copies = 0;
    for (char byte; recv(peer, &byte, 1, MSG_DONTWAIT) > 0;)
        copies++;
    assert_in_range(copies, 2, 11);
    close(peer);
}

static void refused_connection_ends_in_503(void **state)
{
    struct harness *h = *state;
    union address address;
    const int deaf = harness_bind(SOCK_STREAM, &address);
    const struct sip_outgoing request = {.proxy = harness_uri(h, &address, ";transport=TCP")};
    assert_int_equal(harness_call(h, h->stack, request), 503);
    assert_contains(h->cause, "Connection refused");
    close(deaf);
}

static void many_requests_share_a_connection_and_a_lookup(void **state)
{
    struct harness *h = *state;
    struct sip_stack *client = harness_add_stack(h, 0);
    const struct sip_outgoing request = {
        .proxy = arena_printf(&h->arena, "sip:localhost:%u;transport=tcp", address_port(&h->tcp)),
        .body = body_of(h, 2000)};
    for (size_t i = 0; i < 5000; i++)
        harness_send(h, client, request);
    assert_int_equal(sip_client_send(client, &request, NULL, NULL, NULL), STATUS_BUSY);
    RUN_UNTIL(h, h->successes == 5000);
    assert_int_equal(h->handled, 5000);
    assert_int_equal(sip_stack_statistics(h->stack).connections, 1);
    sip_stack_free(client);
}

/* Sends until one is refused. The loop does not run, so none is answered. */
static size_t fill(struct harness *h, const char *owner, enum sip_urgency urgency)
{
    const struct sip_outgoing request = {"MESSAGE", harness_uri(h, &h->udp, ""),
                                         "sip:lms@example.org", .owner = owner, .urgency = urgency};
    size_t count = 0;
    while (sip_client_send(h->stack, &request, NULL, NULL, NULL) == STATUS_OK)
        count++;
    return count;
}

static void each_owner_has_a_share_and_emergencies_a_reserve(void **state)
{
    struct harness *h = *state;
    const struct sip_outgoing broken = {"MESSAGE", "no uri", "sip:lms@example.org",
                                        .owner = "anna"};
    assert_int_equal(sip_client_send(h->stack, &broken, NULL, NULL, NULL), STATUS_INVALID);
    harness_call(h, h->stack,
                 (struct sip_outgoing){.uri = harness_uri(h, &h->udp, ""), .owner = "anna"});
    assert_int_equal(fill(h, "anna", SIP_ORDINARY), 2500);
    assert_int_equal(fill(h, "ben", SIP_ORDINARY), 2500);
    assert_int_equal(fill(h, "carl", SIP_ORDINARY), 32);
    assert_int_equal(fill(h, "dora", SIP_PREFERRED), 625 - 32);
    assert_int_equal(fill(h, "emil", SIP_ORDINARY), 0);
    assert_int_equal(fill(h, "dora", SIP_EMERGENCY), 625);
}

/* Has the harness take UDP at the port of a TCP socket that is bound but not yet listening. */
static int bind_both(struct harness *h, union address *address)
{
    for (;;) {
        const int descriptor = harness_bind(SOCK_STREAM, address);
        if (sip_stack_listen(h->stack, &(struct sip_endpoint){SIP_UDP, *address}, NULL) ==
            STATUS_OK)
            return descriptor;
        close(descriptor);
    }
}

static void large_request_tries_tcp_once(void **state)
{
    struct harness *h = *state;
    union address address;
    const int deaf = bind_both(h, &address);
    struct sip_stack *client = harness_add_stack(h, 0), *fresh = harness_add_stack(h, 0);
    struct sip_outgoing request = {.proxy = harness_uri(h, &address, ""), .body = body_of(h, 1300)};
    assert_int_equal(harness_call(h, client, request), 200);
    assert_int_equal(h->flow.protocol, SIP_UDP);

    close(deaf);
    assert_int_equal(sip_stack_listen(h->stack, &(struct sip_endpoint){SIP_TCP, address}, NULL),
                     STATUS_OK);
    assert_int_equal(harness_call(h, client, request), 200);
    assert_int_equal(h->flow.protocol, SIP_UDP);
    assert_int_equal(harness_call(h, fresh, request), 200);
    assert_int_equal(h->flow.protocol, SIP_TCP);
    request.body = body_of(h, 100);
    assert_int_equal(harness_call(h, fresh, request), 200);
    assert_int_equal(h->flow.protocol, SIP_UDP);
    sip_stack_free(client);
    sip_stack_free(fresh);
}

static void flow_leads_back_to_a_peer_that_does_not_listen(void **state)
{
    struct harness *h = *state;
    struct sip_stack *radio = harness_add_stack(h, 0);
    const char *const hops[] = {harness_uri(h, &h->udp, ""),
                                harness_uri(h, &h->tcp, ";transport=tcp")};
    for (size_t i = 0; i < COUNT_OF(hops); i++) {
        assert_int_equal(harness_call(h, radio, (struct sip_outgoing){.proxy = hops[i]}), 200);
        const struct sip_flow flow = h->flow;
        assert_int_equal(harness_call(h, h->stack, (struct sip_outgoing){.flow = flow}), 200);
        assert_int_equal(h->flow.peer_port, flow.local_port);
        assert_int_equal(h->flow.protocol, flow.protocol);
    }
    sip_stack_free(radio);
}

static void lost_connection_is_opened_again_once(void **state)
{
    struct harness *h = *state;
    union address address;
    const int listener = harness_bind(SOCK_STREAM | SOCK_NONBLOCK, &address);
    assert_int_equal(listen(listener, 1), 0);
    union address gone = address;
    address_set_port(&gone, 0);
    const struct sip_flow flow = sip_flow_make(SIP_TCP, &gone, &h->tcp, address_port(&address));
    harness_send(h, h->stack, (struct sip_outgoing){.flow = flow});
    for (size_t i = 0; i < 2; i++) {
        int peer = -1;
        RUN_UNTIL(h, (peer = accept(listener, NULL, NULL)) >= 0);
        assert_contains(harness_read(h, peer),
                        harness_uri(h, &h->tcp, ";branch=") + strlen("sip:"));
        close(peer);
    }
    RUN_UNTIL(h, h->outcomes);
    assert_int_equal(h->status, 503);
    close(listener);
}

static void freeing_ends_what_is_outstanding(void **state)
{
    struct harness *h = *state;
    struct sip_stack *client = harness_add_stack(h, 0);
    const struct sip_outgoing request = {
        .proxy = arena_printf(&h->arena, "sip:localhost:%u", address_port(&h->udp))};
    h->answer.status = 0;
    harness_send(h, client, request);
    harness_turn(h);
    harness_send(h, client, request);
    sip_stack_free(client);
    assert_int_equal(h->outcomes, 2);
    assert_int_equal(h->status, 503);
}

static void unwritable_requests_and_hops_are_refused(void **state)
{
    struct harness *h = *state;
    const struct sip_outgoing request = {"MESSAGE", harness_uri(h, &h->udp, ""),
                                         "sip:a@b>\r\nX: y"};
    struct fault fault;
    assert_int_equal(sip_client_send(h->stack, &request, NULL, NULL, &fault), STATUS_INVALID);
    assert_string_equal(fault.field, "from");
    const struct strings good =
        STRINGS("sip:a.example", "sips:[::1]:5;lr", "SIP:a@b;transport=tls");
    const struct strings bad = STRINGS("", "tel:1", "sip:", "sip:a:0", "sip:a:70000",
                                       "sip:a;transport=sctp", "sips:a;transport=udp");
    STRINGS_FOR_EACH (hop, good)
        assert_int_equal(sip_client_check_hop(hop, NULL), STATUS_OK);
    STRINGS_FOR_EACH (hop, bad)
        assert_int_equal(sip_client_check_hop(hop, NULL), STATUS_INVALID);
}

static size_t fired;

static void count_firing(UNUSED struct timer *timer, UNUSED time_ms now)
{
    fired++;
}

static void timers_that_are_due_together_fire_over_several_turns(void **state)
{
    static struct timer timers[1000];
    struct harness *harness = *state;
    struct sip_agenda *agenda = sip_agenda_new(&harness->loop);
    for (size_t i = 0; i < COUNT_OF(timers); i++) {
        timers[i].fire = count_firing;
        sip_agenda_start(agenda, &timers[i], sip_agenda_now(agenda));
    }
    RUN_UNTIL(harness, fired > 0);
    assert_in_range(fired, 1, COUNT_OF(timers) / 2);
    RUN_UNTIL(harness, fired == COUNT_OF(timers));
    sip_agenda_free(agenda);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HARNESS_TEST(request_is_repeated_until_finally_answered),
        cmocka_unit_test_setup_teardown(silence_ends_in_408, harness_setup_hasty, harness_teardown),
        HARNESS_TEST(refused_connection_ends_in_503),
        HARNESS_TEST(many_requests_share_a_connection_and_a_lookup),
        HARNESS_TEST(each_owner_has_a_share_and_emergencies_a_reserve),
        HARNESS_TEST(large_request_tries_tcp_once),
        HARNESS_TEST(flow_leads_back_to_a_peer_that_does_not_listen),
        HARNESS_TEST(lost_connection_is_opened_again_once),
        HARNESS_TEST(freeing_ends_what_is_outstanding),
        HARNESS_TEST(unwritable_requests_and_hops_are_refused),
        HARNESS_TEST(timers_that_are_due_together_fire_over_several_turns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
