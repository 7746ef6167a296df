#include "sip/finished.h"
#include "sip/framer.h"
#include "sip/harness.h"
#include "sip/response.h"

#include <string.h>

static const char sample[] =
    "MESSAGE sip:lms@example.org;user=phone SIP/2.0\r\n"
    "v: SIP / 2.0 / UDP [2001:db8::1]:5070 ; branch = z9hG4bK1 , SIP/2.0/TCP b;rport\r\n"
    "f: \"Anna <A>; \\\"x\\\"\" <sip:an%6ea@example.org;a=b>;tag=1\r\n"
    "TO :\r\n\t sip:lms@example.org;tag=2\r\n"
    "i: call\r\n"
    "CSeq: 7 MESSAGE\r\n"
    "P-Asserted-Identity: <tel:+4930123>, \"B, C\" <sip:bob@example.org>\r\n"
    "c: Multipart/Mixed; boundary=\"a b\"\r\n"
    "l: 196\r\n"
    "\r\n"
    "preamble\r\n--a b \r\n"
    "Content-Type: Application/XML; charset=\"UTF-16\"\r\nContent-ID: <one>\r\n\r\n"
    "<a/>\r\n--a bc\r\n--a b\n"
    "Content-Type: multipart/related;boundary=in\n\n--in\n\nbare\n--in--\n"
    "--a b--\r\nand an epilogue.";

static struct sip_message parse(struct harness *h, const char *text)
{
    struct sip_message message;
    struct fault fault;
    if (sip_message_parse(&message, span_of(text), &h->arena, &fault) != 0)
        fail_msg("%s", fault.text);
    return message;
}

static const char *text_of(struct harness *h, struct span span)
{
    return arena_strndup(&h->arena, span.data, span.length);
}

static void unusual_spelling_is_read(void **state)
{
    struct harness *h = *state;
    const struct sip_message message = parse(h, sample);
    assert_string_equal(message.uri, "sip:lms@example.org;user=phone");
    assert_string_equal(message.from, "sip:an%6ea@example.org;a=b");
    assert_string_equal(message.to, "sip:lms@example.org");
    assert_string_equal(message.to_tag, "2");
    assert_string_equal(message.call_id, "call");
    assert_int_equal(message.cseq, 7);
    assert_string_equal(message.via.host, "[2001:db8::1]");
    assert_string_equal(message.via.branch, "z9hG4bK1");
    assert_int_equal(message.via.port, 5070);
    assert_false(message.via.rport);
}

static void asserted_identity_never_falls_back_to_from(void **state)
{
    struct harness *h = *state;
    const char *const cases[][2] = {
        {"", "sip:anna@example.org"},
        {"P-Asserted-Identity: tel:+1\r\n", "tel:+1"},
        {"P-Asserted-Identity: tel:+1, \"B, C\" <sip:b@c>\r\n", "sip:b@c"},
        {"P-Asserted-Identity: <sip:b@c\r\n", NULL},
        {"P-Asserted-Identity:\r\n", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct sip_message message = parse(h, harness_request(h, "MESSAGE", cases[i][0], ""));
        assert_true(text_equals(sip_message_identity(&message, &h->arena), cases[i][1]));
    }
}

static void faults_are_named(void **state)
{
    struct harness *h = *state;
    const char *const cases[][3] = {
        {" SIP/2.0\r", "\r", "request line"},
        {"sip:lms@example.org;user", "lms;user", "Request-URI"},
        {":5070", ":70000", "Via is malformed"},
        {"a=b>", "a=b", "From is malformed"},
        {"i: call", "i: call\r\ni: other", "Call-ID is given twice"},
        {"i: call", "i: ca\rll", "control character"},
        {"i: call", "i: call\r\nwords", "name: value"},
        {"7 MESSAGE", "7 INFO", "CSeq"},
        {"l: 196", "l: 999", "Content-Length"},
        {"l: 196", "l: -1", "Content-Length"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *const text = harness_replace(h, sample, cases[i][0], cases[i][1]);
        struct sip_message message;
        struct fault fault;
        assert_int_equal(sip_message_parse(&message, span_of(text), &h->arena, &fault), 400);
        assert_contains(fault.text, cases[i][2]);
    }
}

static void nested_parts_are_split(void **state)
{
    struct harness *h = *state;
    const struct sip_message message = parse(h, sample);
    struct sip_parts parts;
    struct fault fault;
    assert_int_equal(sip_body_split(&parts, &message, 2, &h->arena, NULL), STATUS_OK);
    assert_int_equal(parts.count, 2);
    assert_string_equal(parts.items[0].type, "application/xml");
    assert_string_equal(parts.items[0].charset, "UTF-16");
    assert_string_equal(parts.items[0].id, "one");
    assert_string_equal(text_of(h, parts.items[0].content), "<a/>\r\n--a bc");
    assert_string_equal(text_of(h, sip_parts_find(parts, "text/plain")->content), "bare");
    assert_int_equal(sip_body_split(&parts, &message, 1, &h->arena, &fault), STATUS_INVALID);
    assert_contains(fault.text, "more than 1 parts");

    const char *const broken[][3] = {{"boundary=\"", "boundarx=\"", "names no boundary"},
                                     {"\"a b\"", "\"a c\"", "does not contain"},
                                     {"--a b--", "--a c--", "closing boundary"}};
    for (size_t i = 0; i < COUNT_OF(broken); i++) {
        const struct sip_message bad =
            parse(h, harness_replace(h, sample, broken[i][0], broken[i][1]));
        assert_int_equal(sip_body_split(&parts, &bad, 9, &h->arena, &fault), STATUS_INVALID);
        assert_contains(fault.text, broken[i][2]);
    }
}

static void joined_parts_split_back(void **state)
{
    struct harness *h = *state;
    const struct sip_part given[] = {
        {"a/b", "utf-8", "id", "recipient-list", .content = span_of("\r\n--boundary-0--\r\n")},
        {"c/d", .content = span_of("")},
    };
    const struct sip_body body = sip_body_join((struct sip_parts){given, 2}, &h->arena);
    const struct sip_message message = {
        .fields = {&(struct sip_field){"Content-Type", body.type}, 1}, .body = body.content};
    struct sip_parts parts;
    assert_int_equal(sip_body_split(&parts, &message, 2, &h->arena, NULL), STATUS_OK);
    assert_int_equal(parts.count, 2);
    for (size_t i = 0; i < COUNT_OF(given); i++) {
        assert_string_equal(parts.items[i].type, given[i].type);
        assert_true(text_equals(parts.items[i].id, given[i].id));
        assert_true(text_equals(parts.items[i].disposition, given[i].disposition));
        assert_string_equal(text_of(h, parts.items[i].content), given[i].content.data);
    }
}

static size_t mutate(char *bytes, size_t length, uint64_t *seed)
{
    static const char telling[] = "\r\n\t \"\\<>;,:=%@[]/?*(-0\0\xff";
    for (uint64_t edits = 1 + test_random(seed) % 6; edits && length > 1; edits--) {
        const size_t at = test_random(seed) % length, run = test_random(seed) % (length - at);
        const uint64_t choice = test_random(seed);
        if (choice % 4 == 0) {
            const size_t cut = choice % 64 ? run % 24 : run;
            memmove(bytes + at, bytes + at + cut, length - at - cut);
            length -= cut;
        } else if (choice % 4 == 1) {
            bytes[at] = (char)(choice >> 8);
        } else {
            bytes[at] = telling[(choice >> 8) % sizeof telling];
        }
    }
    return length;
}

/* Whatever came, the response has no line but those we meant. */
static void assert_echo_is_clean(const struct sip_message *message)
{
    struct buf echo = {0};
    sip_response_echo(&echo, message, &(struct sip_flow){0}, "tag");
    assert_int_equal(strlen(buf_text(&echo)), echo.length);
    for (const char *at = echo.data; (at = strpbrk(at, "\r\n")); at += 2)
        assert_true(at[0] == '\r' && at[1] == '\n' && at[2] != '\r');
    buf_free(&echo);
}

static void a_field_that_would_swallow_our_parameters_is_refused(void **state)
{
    static const char *const cases[][3] = {
        {"z9hG4bK1 ", "z9hG4bK1<", "Via is malformed"},
        {"z9hG4bK1 ", "z9hG4bK1;a=\"", "Via is malformed"},
        {";tag=2", ";a=\"\\\"", "To is malformed"},
        {"sip:lms@example.org;tag=2", "<sip:lms@example.org>;a=<", "To is malformed"},
    };
    struct harness *h = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *const text = harness_replace(h, sample, cases[i][0], cases[i][1]);
        struct sip_message message;
        struct fault fault;
        assert_int_equal(sip_message_parse(&message, span_of(text), &h->arena, &fault), 400);
        assert_string_equal(fault.text, cases[i][2]);
    }
}

static void mutated_messages_are_read_or_refused(void **state)
{
    struct harness *h = *state;
    const char *const seeds[] = {
        sample, harness_replace(h, sample, "MESSAGE sip:lms@example.org;user=phone SIP/2.0",
                                "SIP/2.0 200 OK")};
    enum { ROUNDS = 40000 };
    struct arena arena = {0};
    uint64_t seed = 1;
    size_t accepted = 0;
    for (size_t round = 0; round < ROUNDS; round++, arena_reset(&arena)) {
        char *bytes = mem_strdup(seeds[round % 2]);
        const size_t length = mutate(bytes, strlen(bytes), &seed);
        const struct span text = {arena_memdup(&arena, bytes, length), length};
        free(bytes);
        struct sip_message message;
        struct sip_parts parts;
        struct fault fault = {0};
        const unsigned refusal = sip_message_parse(&message, text, &arena, &fault);
        assert_true(refusal ? *fault.text : message.method && message.from && message.via.host);
        accepted += !refusal;
        assert_echo_is_clean(&message);
        if (sip_body_split(&parts, &message, 4, &arena, &fault) != STATUS_OK)
            assert_true(*fault.text);
        const char *const identity = sip_message_identity(&message, &arena);
        if (identity && sip_client_check_hop(identity, &fault) != STATUS_OK)
            assert_true(*fault.text);
        assert_true(sip_framer_next(&(struct sip_framer){0}, text, 500).consumed <= length);
    }
    assert_in_range(accepted, ROUNDS / 20, ROUNDS / 2);
    arena_free(&arena);
}

static void framing_does_not_depend_on_the_cuts(void **state)
{
    struct harness *h = *state;
    const char *const stream = arena_printf(&h->arena, "%s\r\n\r\n%s\r\n", sample, sample);
    const size_t length = strlen(stream);
    for (size_t step = 1; step <= length; step++) {
        struct sip_framer framer = {0};
        size_t consumed = 0, arrived = 0, messages = 0, pings = 0;
        while (consumed < length) {
            const struct sip_frame frame =
                sip_framer_next(&framer, (struct span){stream + consumed, arrived - consumed}, 999);
            assert_true(frame.consumed || arrived < length);
            arrived = frame.consumed ? arrived : MIN_OF(arrived + step, length);
            consumed += frame.consumed;
            messages += frame.message.length == strlen(sample);
            pings += frame.ping;
        }
        assert_int_equal(messages, 2);
        assert_int_equal(pings, 1);
    }
}

TEST(flows_survive_their_written_form)
{
    const char *const texts[] = {"tcp 192.0.2.7:40112 192.0.2.1:5060 5060",
                                 "tls [2001:db8::7]:1 [::1]:5061 65535"};
    struct sip_flow flows[COUNT_OF(texts)];
    char text[SIP_FLOW_TEXT_SIZE];
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        assert_true(sip_flow_parse(&flows[i], span_of(texts[i])));
        assert_string_equal(sip_flow_format(text, &flows[i]), texts[i]);
        assert_int_equal(sip_flow_equals(&flows[0], &flows[i]), i == 0);
    }
    assert_false(sip_flow_parse(&flows[0], span_of("tcp 192.0.2.7:1")));
    struct sip_endpoint endpoint;
    assert_true(sip_endpoint_parse(&endpoint, span_of(" TLS://0.0.0.0 ")));
    assert_int_equal(address_port(&endpoint.address), 5061);
    assert_false(sip_endpoint_parse(&endpoint, span_of("sctp://127.0.0.1")));
}

TEST(answers_are_remembered_for_their_lifetime)
{
    enum { COUNT = 50000 };
    const time_ms start = 65520 * SECOND; /* the slots' count of seconds is about to wrap */
    struct sip_finished *finished = sip_finished_new(32 * SECOND, 1000000);
    const struct sip_verdict verdicts[] = {{200}, {400, span_of("a")}, {400, span_of("b")}};
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT; i++)
        sip_finished_add(finished, test_random(&seed), verdicts[i % 3], start + 999);
    seed = 1;
    for (size_t i = 0; i < COUNT; i++) {
        const uint64_t origin = test_random(&seed);
        const struct sip_verdict found = sip_finished_find(finished, origin, start + 32999);
        assert_int_equal(found.status, verdicts[i % 3].status);
        assert_true(span_equals_nocase(found.lines, (const char *[]){"", "a", "b"}[i % 3]));
        assert_int_equal(sip_finished_find(finished, origin, start + 34 * SECOND).status, 0);
        assert_int_equal(sip_finished_find(finished, ~origin, start).status, 0);
    }
    for (time_ms now = start; sip_finished_sweep(finished, now); now += SECOND)
        assert_true(now < start + 70 * SECOND);
    sip_finished_free(finished);
}

TEST(past_capacity_the_oldest_answers_go)
{
    enum { COUNT = 100000 };
    struct sip_finished *finished = sip_finished_new(32 * SECOND, COUNT / 5);
    uint64_t seed = 1;
    for (time_ms i = 0; i < COUNT; i++)
        sip_finished_add(finished, test_random(&seed), (struct sip_verdict){200}, i / 4);
    seed = 1;
    for (time_ms i = 0; i < COUNT; i++) {
        const unsigned status = sip_finished_find(finished, test_random(&seed), COUNT / 4).status;
        if (i < COUNT / 2 || i > COUNT - COUNT / 20)
            assert_int_equal(status, i < COUNT / 2 ? 0 : 200);
    }
    sip_finished_free(finished);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HARNESS_TEST(unusual_spelling_is_read),
        HARNESS_TEST(asserted_identity_never_falls_back_to_from),
        HARNESS_TEST(faults_are_named),
        HARNESS_TEST(nested_parts_are_split),
        HARNESS_TEST(joined_parts_split_back),
        HARNESS_TEST(a_field_that_would_swallow_our_parameters_is_refused),
        HARNESS_TEST(mutated_messages_are_read_or_refused),
        HARNESS_TEST(framing_does_not_depend_on_the_cuts),
        cmocka_unit_test(flows_survive_their_written_form),
        cmocka_unit_test(answers_are_remembered_for_their_lifetime),
        cmocka_unit_test(past_capacity_the_oldest_answers_go),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
