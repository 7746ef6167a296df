#include "sip/resolver.h"

#include "sip/syntax.h"

#include <sofia-sip/hostdomain.h>
#include <sofia-sip/url.h>
#include <stdio.h>
#include <string.h>

enum { MAX_NAMES = 1024, FOUND_LIFETIME_MS = 30000, FAILED_LIFETIME_MS = 2000 };

struct name {
    char *host;
    struct sip_addresses addresses;
    uint64_t expiry;
    uv_getaddrinfo_t request;
    bool asking, orphaned;
    struct list waiting;
};

static enum sip_protocol protocol_of(const url_t *url)
{
    char name[8] = "";
    const isize_t size = url_param(url->url_params, "transport", name, sizeof name);
    if (!size)
        return url->url_type == url_sips ? SIP_TLS : SIP_UDP;
    const enum sip_protocol protocol =
        (size_t)size < sizeof name ? sip_protocol_parse(span_of(name)) : SIP_NO_PROTOCOL;
    if (url->url_type == url_sips)
        return protocol == SIP_TCP || protocol == SIP_TLS ? SIP_TLS : SIP_NO_PROTOCOL;
    return protocol;
}

enum status sip_next_hop_parse(struct sip_next_hop *hop, const char *uri, struct arena *arena,
                               struct fault *fault)
{
    url_t url;
    if (!sip_uri_is_valid(uri, arena) || url_d(&url, arena_strdup(arena, uri)) < 0 ||
        (url.url_type != url_sip && url.url_type != url_sips))
        return fault_set(fault, STATUS_INVALID, NULL, "%s is not a sip: or sips: URI", uri);
    hop->protocol = protocol_of(&url);
    if (!hop->protocol)
        return fault_set(fault, STATUS_INVALID, NULL, "the transport of %s is not supported", uri);
    int64_t port = sip_protocol_port(hop->protocol);
    if (url.url_port &&
        (!span_to_int(span_of(url.url_port), &port) || port < 1 || port > UINT16_MAX))
        return fault_set(fault, STATUS_INVALID, NULL, "the port of %s is not 1 to 65535", uri);
    hop->port = (uint16_t)port;
    if (!host_is_valid(url.url_host) || strlen(url.url_host) >= sizeof hop->host)
        return fault_set(fault, STATUS_INVALID, NULL, "the host of %s is malformed", uri);
    const char *const host = url.url_host + (*url.url_host == '[');
    snprintf(hop->host, sizeof hop->host, "%.*s", (int)strcspn(host, "]"), host);
    return STATUS_OK;
}

static void name_free(void *item)
{
    struct name *name = item;
    if (name->asking) {
        name->orphaned = true;
        uv_cancel((uv_req_t *)&name->request);
        return;
    }
    free(name->host);
    free(name);
}

static void add_family(struct sip_addresses *addresses, const struct addrinfo *found, int family)
{
    for (; found && addresses->count < SIP_MAX_ADDRESSES; found = found->ai_next) {
        if (found->ai_family == family)
            addresses->items[addresses->count++] = address_from(found->ai_addr);
    }
}

static void on_found(uv_getaddrinfo_t *request, int status, struct addrinfo *found)
{
    struct name *name = CONTAINER_OF(request, struct name, request);
    /* While the name server is down, the addresses that it last gave are the best there are. */
    if (status != UV_EAI_AGAIN || !name->addresses.count) {
        name->addresses =
            (struct sip_addresses){.error = uv_strerror(status ? status : UV_EAI_NODATA)};
        /* IPv4 first: over UDP nothing tells us that a peer does not listen on IPv6. */
        add_family(&name->addresses, found, AF_INET);
        add_family(&name->addresses, found, AF_INET6);
    }
    uv_freeaddrinfo(found);
    name->expiry = uv_now(request->loop) + (status ? FAILED_LIFETIME_MS : FOUND_LIFETIME_MS);
    while (name->waiting.first) {
        struct sip_lookup *lookup = CONTAINER_OF(name->waiting.first, struct sip_lookup, link);
        sip_lookup_cancel(lookup);
        lookup->done(lookup, &name->addresses);
    }
    name->asking = false;
    if (name->orphaned)
        name_free(name);
}

/* Forgets one name that is not being asked for. */
static bool make_room(struct sip_resolver *resolver)
{
    struct name *name = NULL;
    TABLE_FOR_EACH (name, &resolver->names) {
        if (!name->asking) {
            name_free(table_remove(&resolver->names, name->host));
            return true;
        }
    }
    return false;
}

/* NULL if there is no room for it. */
static struct name *name_of(struct sip_resolver *resolver, const char *host)
{
    struct name *name = table_get(&resolver->names, host);
    if (name || (resolver->names.count >= MAX_NAMES && !make_room(resolver)))
        return name;
    name = mem_alloc(sizeof *name);
    name->host = mem_strdup(host);
    name->addresses.error = "the look-up could not be started";
    table_put(&resolver->names, name);
    return name;
}

void sip_resolver_find(struct sip_resolver *resolver, const char *host, struct sip_lookup *lookup)
{
    struct sip_addresses numeric = {.count = 1};
    if (address_parse(&numeric.items[0], span_of(host), 0)) {
        lookup->done(lookup, &numeric);
        return;
    }
    struct name *name = name_of(resolver, host);
    if (!name) {
        lookup->done(lookup, &(struct sip_addresses){.error = "too many look-ups are under way"});
        return;
    }
    const bool stale = name->expiry <= uv_now(resolver->loop);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    if (stale && !name->asking)
        name->asking =
            !uv_getaddrinfo(resolver->loop, &name->request, on_found, host, NULL, &hints);
    if (stale && name->asking) {
        lookup->queue = &name->waiting;
        list_append(lookup->queue, &lookup->link);
    } else {
        const struct sip_addresses known =
            name->addresses; /* `done` may cause it to be forgotten */
        lookup->done(lookup, &known);
    }
}

void sip_lookup_cancel(struct sip_lookup *lookup)
{
    if (lookup->queue)
        list_remove(lookup->queue, &lookup->link);
    lookup->queue = NULL;
}

void sip_resolver_free(struct sip_resolver *resolver)
{
    table_free(&resolver->names, name_free);
}
