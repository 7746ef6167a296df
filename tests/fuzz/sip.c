/* SIP framing, parsing and the response. The input is a datagram, and also a stream. */
#include "fuzz.h"
#include "sip/framer.h"
#include "sip/response.h"
#include "sip/syntax.h"

enum { MAX_MESSAGE = 1024 }; /* small, so that inputs pass it */

static struct span respond(const struct sip_message *request, const char *warning,
                           struct arena *arena)
{
    struct sip_flow flow;
    struct buf echo = {0}, lines = {0}, out = {0};
    assert_true(sip_flow_parse(&flow, span_of("udp 192.0.2.7:40112 192.0.2.1:5060 5060")));
    sip_response_echo(&echo, request, &flow, "ours");
    sip_response_explain(&lines, &(struct sip_answer){400, warning}, &flow);
    sip_response_write(&out, 400, span_of(buf_text(&echo)), span_of(buf_text(&lines)));
    struct span response = {arena_strndup(arena, out.data, out.length), out.length};
    buf_free(&echo);
    buf_free(&lines);
    buf_free(&out);
    return response;
}

/* Whatever was sent, nothing in it may add a line to the response, or end it early. */
static void assert_one_head(struct span response)
{
    assert_int_equal(sip_head_length(response, 0), response.length);
    for (size_t i = 1; i < response.length; i++)
        assert_true((response.data[i - 1] == '\r') == (response.data[i] == '\n'));
}

static void assert_answers(struct span response, const struct sip_message *request,
                           struct arena *arena)
{
    struct sip_message answer;
    struct fault fault = {0};
    sip_message_parse(&answer, response, arena, &fault);
    assert_string_equal(fault.text, "");
    assert_string_equal(answer.method, request->method);
    assert_string_equal(answer.call_id, request->call_id);
    assert_int_equal(answer.cseq, request->cseq);
    assert_true(text_equals(answer.via.branch, request->via.branch));
    assert_string_equal(answer.to_tag, request->to_tag ? request->to_tag : "ours");
}

static void try_message(struct span bytes, struct arena *arena)
{
    struct sip_message message;
    struct fault fault;
    unsigned refusal = sip_message_parse(&message, bytes, arena, &fault);
    if (refusal)
        assert_legible(fault.text);
    if (sip_is_response(bytes))
        return;
    struct span response = respond(&message, refusal ? fault.text : NULL, arena);
    assert_one_head(response);
    if (refusal)
        return;
    assert_answers(response, &message, arena);
    sip_message_identity(&message, arena);
    STRINGS_FOR_EACH (contact, sip_fields_list(message.fields, "Contact", arena)) {
        sip_value_uri(contact, arena);
        sip_value_parameter(contact, "expires", arena);
    }
}

/* The messages of a stream that arrives `step` bytes at a time, each after its refusal. */
static struct buf frame_stream(struct span stream, size_t step, struct arena *parse_in)
{
    struct sip_framer framer = {0};
    struct sip_frame frame = {0};
    struct buf found = {0};
    for (size_t start = 0, end = 0; !frame.fatal && (frame.consumed || end < stream.length);) {
        if (!frame.consumed)
            end = MIN_OF(end + step, stream.length);
        frame =
            sip_framer_next(&framer, (struct span){stream.data + start, end - start}, MAX_MESSAGE);
        start += frame.consumed;
        assert_true(start <= end && frame.message.length <= MAX_MESSAGE);
        if (!frame.message.length)
            continue;
        buf_add_int(&found, frame.refusal);
        buf_add(&found, frame.message.data, frame.message.length);
        if (parse_in)
            try_message(frame.message, parse_in);
    }
    return found;
}

FUZZ_TARGET
{
    struct sip_frame datagram = sip_frame_datagram(input, MAX_MESSAGE);
    if (datagram.message.length)
        try_message(datagram.message, arena);

    struct buf at_once = frame_stream(input, input.length, arena);
    struct buf in_pieces = frame_stream(input, 1 + input.length % 16, NULL);
    assert_same_bytes((struct span){at_once.data, at_once.length},
                      (struct span){in_pieces.data, in_pieces.length});
    buf_free(&at_once);
    buf_free(&in_pieces);
}
