#include "sip/response.h"

#include "sip/syntax.h"

#include <sofia-sip/sip_status.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { WARNING_SIZE = 400 };

/* As address_format_host, whose sprintf for IPv4 would double the cost of a response. */
static void add_host(struct buf *out, const union address *address)
{
    char text[ADDRESS_TEXT_SIZE];
    if (address->any.sa_family == AF_INET6) {
        buf_add_text(out, address_format_host(text, address));
        return;
    }
    const uint8_t *const octets = (const uint8_t *)&address->v4.sin_addr;
    for (size_t i = 0; i < sizeof address->v4.sin_addr; i++) {
        if (i)
            buf_add_char(out, '.');
        buf_add_int(out, octets[i]);
    }
}

static bool is_named(const struct sip_hop *via, const struct sip_flow *flow)
{
    const union address peer = sip_flow_peer(flow);
    struct subnet named = {0};
    return subnet_parse(&named, span_of(via->host)) &&
           subnets_contain((struct subnets){&named, 1}, &peer);
}

/* Notes in the topmost Via where the request really came from (RFC 3261 18.2.1, RFC 3581). */
static void echo_top_via(struct buf *out, const char *value, const struct sip_hop *via,
                         const struct sip_flow *flow)
{
    const char *const end = sip_value_find(value, ',');
    buf_add_text(out, "Via: ");
    for (const char *at = value, *next = NULL; at < end; at = next) {
        next = sip_value_find(at + 1, ';');
        next = MIN_OF(next, end);
        if (!sip_parameter_is(at + 1, "rport") && !sip_parameter_is(at + 1, "received"))
            buf_add(out, at, (size_t)(next - at));
    }
    if (via->rport || !is_named(via, flow)) {
        const union address peer = sip_flow_peer(flow);
        buf_add_text(out, ";received=");
        add_host(out, &peer);
    }
    if (via->rport) {
        buf_add_text(out, ";rport=");
        buf_add_int(out, flow->peer_port);
    }
    buf_add_text(out, end);
}

static void echo_field(struct buf *out, struct span name, const struct sip_field *field)
{
    buf_add(out, name.data, name.length);
    buf_add_text(out, ": ");
    buf_add(out, field->value, field->value_length);
}

enum { VIA, TO, NOT_ECHOED = 5 };

static const struct span echoed[NOT_ECHOED] = {[VIA] = LITERAL_SPAN("Via"),
                                               [TO] = LITERAL_SPAN("To"),
                                               LITERAL_SPAN("From"),
                                               LITERAL_SPAN("Call-ID"),
                                               LITERAL_SPAN("CSeq")};

static size_t place_among_echoed(const struct sip_field *field)
{
    size_t place = 0;
    while (place < NOT_ECHOED && !sip_field_is(field, echoed[place]))
        place++;
    return place;
}

void sip_response_echo(struct buf *out, const struct sip_message *request,
                       const struct sip_flow *flow, const char *tag)
{
    bool top = request->via.host != NULL;
    for (size_t i = 0; i < request->fields.count; i++) {
        const struct sip_field *field = &request->fields.items[i];
        const size_t place = place_among_echoed(field);
        if (place == NOT_ECHOED)
            continue;
        if (place == VIA && top)
            echo_top_via(out, field->value, &request->via, flow);
        else
            echo_field(out, echoed[place], field);
        if (place == TO && !request->to_tag) {
            buf_add_text(out, ";tag=");
            buf_add_text(out, tag);
        }
        buf_add_text(out, "\r\n");
        top &= place != VIA;
    }
}

static void add_warning(struct buf *out, const char *warning, const struct sip_flow *flow)
{
    char text[WARNING_SIZE], agent[ADDRESS_TEXT_SIZE];
    const union address local = sip_flow_local(flow);
    snprintf(text, sizeof text, "%s", warning);
    text_make_printable(text);
    buf_printf(out, "Warning: 399 %s \"", address_format(agent, &local));
    for (const char *at = text; *at; at++) {
        if (*at == '"' || *at == '\\')
            buf_add_char(out, '\\');
        buf_add_char(out, *at);
    }
    buf_add_text(out, "\"\r\n");
}

void sip_response_explain(struct buf *out, const struct sip_answer *answer,
                          const struct sip_flow *flow)
{
    if (answer->warning)
        add_warning(out, answer->warning, flow);
    if (answer->retry_after)
        buf_printf(out, "Retry-After: %zu\r\n", answer->retry_after);
    sip_fields_write(out, answer->fields);
}

void sip_response_write(struct buf *out, unsigned status, struct span echo, struct span lines)
{
    const char *const phrase = sip_status_phrase((int)status);
    buf_add_text(out, "SIP/2.0 ");
    buf_add_int(out, status);
    buf_add_char(out, ' ');
    buf_add_text(out, phrase ? phrase : "");
    buf_add_text(out, "\r\n");
    buf_add(out, echo.data, echo.length);
    buf_add(out, lines.data, lines.length);
    buf_add_text(out, "Content-Length: 0\r\n\r\n");
}

/* Whether the unparsed field has this name, or this compact form of it. Both in lower case. */
static inline bool is_field(struct span field, const char *name, char compact)
{
    const int initial = *field.data | ' ';
    if (initial != *name && initial != compact)
        return false;
    size_t at = strlen(name);
    if (field.length <= at || strncasecmp(field.data, name, at) != 0)
        at = initial == compact;
    while (at < field.length && (field.data[at] == ' ' || field.data[at] == '\t'))
        at++;
    return at < field.length && field.data[at] == ':';
}

void sip_response_write_overloaded(struct buf *out, struct span head)
{
    buf_add_text(out, "SIP/2.0 503 Service Unavailable\r\n");
    while (head.length) {
        struct span field = sip_field_cut(&head);
        if (field.length < 2)
            continue;
        const bool is_to = is_field(field, "to", 't');
        if (!is_to && !is_field(field, "via", 'v') && !is_field(field, "from", 'f') &&
            !is_field(field, "call-id", 'i') && !is_field(field, "cseq", 0))
            continue;
        field.length -= field.data[field.length - 1] == '\r';
        buf_add(out, field.data, field.length);
        if (is_to && !memmem(field.data, field.length, ";tag=", strlen(";tag=")))
            buf_add_text(out, ";tag=busy");
        buf_add_text(out, "\r\n");
    }
    buf_add_text(out,
                 "Warning: 399 lmsd \"" SIP_OVERLOAD_WARNING "\"\r\nContent-Length: 0\r\n\r\n");
}
