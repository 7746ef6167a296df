#include "sip/response.h"

#include "sip/syntax.h"

#include <sofia-sip/sip_status.h>
#include <stdio.h>
#include <string.h>

enum { WARNING_SIZE = 400 };

/* As address_format_host, which for IPv4 goes through sprintf and would double a response's cost.
 */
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
    buf_add_text(out, "\r\n");
}

static void echo_to(struct buf *out, const char *value, const char *tag)
{
    buf_add_text(out, "To: ");
    buf_add_text(out, value);
    buf_add_text(out, ";tag=");
    buf_add_text(out, tag);
    buf_add_text(out, "\r\n");
}

void sip_response_echo(struct buf *out, const struct sip_message *request,
                       const struct sip_flow *flow, const char *tag)
{
    static const char *const echoed[] = {"Via", "From", "To", "Call-ID", "CSeq"};
    bool top = request->via.host != NULL;
    for (size_t i = 0; i < request->fields.count; i++) {
        const struct sip_field *field = &request->fields.items[i];
        if (top && sip_field_is(field, "Via")) {
            echo_top_via(out, field->value, &request->via, flow);
            top = false;
        } else if (!request->to_tag && sip_field_is(field, "To")) {
            echo_to(out, field->value, tag);
        } else {
            for (size_t k = 0; k < COUNT_OF(echoed); k++) {
                if (sip_field_is(field, echoed[k]))
                    sip_field_write(out, echoed[k], field->value);
            }
        }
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
