#include "identity/fetching.h"

#include <strings.h>

bool url_is_https(const char *url)
{
    return strncasecmp(url, "https:", sizeof "https:" - 1) == 0;
}

static const struct subnets *loopback_subnets(void)
{
    static struct subnet items[2];
    static const struct subnets loopback = {items, COUNT_OF(items)};
    subnet_parse(&items[0], span_of("127.0.0.0/8"));
    subnet_parse(&items[1], span_of("::1"));
    return &loopback;
}

/* Whoever can change the keys in transit can be anyone, so plain HTTP stays on this machine. */
static struct http_client_settings client_settings(const char *url, const char *ca_file)
{
    return (struct http_client_settings){.allow = url_is_https(url) ? NULL : loopback_subnets(),
                                         .ca_file = ca_file};
}

enum status fetching_check(const char *what, const char *url, const char *ca_file,
                           struct fault *fault)
{
    const struct http_client_settings wanted = client_settings(url, ca_file);
    enum status status = http_client_check_settings(&wanted, fault);
    if (status == STATUS_OK)
        status = http_url_check(wanted.allow, url, fault);
    if (status == STATUS_FORBIDDEN)
        fault_describe(fault, NULL, "%s must be https, unless it is on loopback", what);
    return status;
}

enum status fetching_prepare(struct http_client **client, struct uv_loop_s *loop, const char *url,
                             const char *ca_file, struct fault *fault)
{
    const struct http_client_settings wanted = client_settings(url, ca_file);
    return *client ? http_client_configure(*client, &wanted, fault)
                   : http_client_new(client, loop, &wanted, fault);
}

bool fetching_succeeded(const struct http_client_response *response, struct fault *fault)
{
    *fault = response->fault;
    if (response->outcome == HTTP_ANSWERED && response->code != 200)
        fault_describe(fault, NULL, "the server answered %d", response->code);
    return response->outcome == HTTP_ANSWERED && response->code == 200;
}
