#include "lms-sim/relay.h"

#include "lms-sim/report_xml.h"

#include <string.h>

const char relay_headers[] =
    "Via: SIP/2.0/TCP pcscf.ims.example.org:5060;branch=z9hG4bK5f1c.8a41d7e0.0\r\n"
    "Via: SIP/2.0/TCP 192.0.2.17:50601;received=192.0.2.17;branch=z9hG4bK-77a1-0c3e;rport=50601\r\n"
    "Route: <sip:lms.ims.example.org;lr>, <sip:iscmark@scscf.ims.example.org;lr;s=1;h=0;d=0>\r\n"
    "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n"
    "Accept-Contact: *;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;"
    "explicit\r\n"
    "P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\n"
    "P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010019B01\r\n"
    "P-Charging-Vector: icid-value=4956537F000001371D00;orig-ioi=ims.example.org\r\n"
    "P-Visited-Network-ID: ims.example.org\r\n"
    "User-Agent: lms-sim\r\n";

/* Starts a line wherever one tag follows another. */
static void add_indented(struct buf *out, const char *xml)
{
    int depth = 0;
    for (const char *at = xml; *at; at++) {
        bool opens = at[0] == '<' && !strchr("/?", at[1]);
        depth -= at[0] == '<' && at[1] == '/';
        if (at[0] == '<' && at > xml && at[-1] == '>')
            buf_printf(out, "\r\n%*s", 2 * depth, "");
        if (opens && depth == 0)
            buf_add_text(out, "<!-- Written by the client's location service -->\r\n");
        depth += opens - (at[0] == '/' && at[1] == '>');
        buf_add_char(out, *at);
    }
}

void relay_wrap(struct buf *body)
{
    struct buf out = {0};
    buf_printf(&out,
               "--" RELAY_BOUNDARY "\r\nContent-Type: %s\r\n\r\n"
               "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"
               "<mcpttinfo xmlns=\"%s\">\r\n  <mcptt-Params>\r\n"
               "    <mcptt-request-uri type=\"Normal\">\r\n"
               "      <mcpttURI>sip:lms@mc.example.org</mcpttURI>\r\n"
               "    </mcptt-request-uri>\r\n  </mcptt-Params>\r\n</mcpttinfo>\r\n"
               "--" RELAY_BOUNDARY "\r\nContent-Type: %s\r\n\r\n",
               MCPTT->bodies[MCX_INFO_BODY].type, MCPTT->bodies[MCX_INFO_BODY].namespace,
               MCPTT->bodies[MCX_LOCATION_BODY].type);
    add_indented(&out, buf_text(body));
    buf_add_text(&out, "\r\n--" RELAY_BOUNDARY "--\r\n");
    buf_free(body);
    *body = out;
}
