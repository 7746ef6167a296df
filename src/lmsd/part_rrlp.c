/* The gateway to GSM handsets. It has an HTTP client of its own, which no callback can fill up. */
#include "lmsd/certificates.h"
#include "lmsd/part.h"
#include "rrlp/gateway.h"

#include <string.h>

struct rrlp_settings {
    const char *gateway, *ca_file, *certificate_file, *key_file;
};

static const char *parse_url(const struct setting_input *input, void *value)
{
    *(const char **)value = input->text;
    bool is_http = http_url_check(NULL, input->text, NULL) == STATUS_OK;
    return is_http && !strchr(input->text, '#') ? NULL : "must be like http://127.0.0.1:8090/rrlp";
}

static const struct setting_type key_url = {sizeof(const char *), parse_url};

#define RRLP(member, type) \
    SETTING(struct rrlp_settings, member, "rrlp", #member, type), .reloads = true

static const struct setting keys[] = {
    {RRLP(gateway, key_url), .secret = true},
    {RRLP(ca_file, setting_path)},
    {RRLP(certificate_file, setting_certificate)},
    {RRLP(key_file, setting_path)},
};

struct rrlp_part {
    const struct limits *limits;
    struct certificates *certificates;
    struct http_client *client;
    struct rrlp_gateway *gateway;
};

static struct http_client_settings client_settings(const struct rrlp_settings *rrlp,
                                                   size_t max_calls)
{
    return (struct http_client_settings){NULL, rrlp->ca_file, rrlp->certificate_file,
                                         rrlp->key_file, max_calls};
}

static enum status check(const void *values, struct fault *fault)
{
    struct http_client_settings settings = client_settings(values, 0);
    return http_client_check_settings(&settings, fault);
}

static enum status reload(void *self, const void *values, struct fault *fault)
{
    const struct rrlp_part *part = self;
    const struct rrlp_settings *rrlp = values;
    struct http_client_settings settings = client_settings(rrlp, part->limits->connections);
    enum status status = http_client_configure(part->client, &settings, fault);
    if (status != STATUS_OK)
        return status;
    rrlp_gateway_set_url(part->gateway, rrlp->gateway);
    certificates_note(part->certificates, CERTIFICATE_RRLP, rrlp->certificate_file);
    return STATUS_OK;
}

static enum status start(void *self, struct daemon *daemon, const void *values, struct fault *fault)
{
    struct rrlp_part *part = self;
    const struct rrlp_settings *rrlp = values;
    part->limits = DAEMON_FIND(daemon, limits);
    part->certificates = DAEMON_FIND(daemon, certificates);
    struct http_client_settings settings = client_settings(rrlp, part->limits->connections);
    enum status status =
        http_client_new(&part->client, DAEMON_FIND(daemon, uv_loop_s), &settings, fault);
    if (status != STATUS_OK)
        return status;
    part->gateway = rrlp_gateway_new(DAEMON_FIND(daemon, core), part->client);
    return reload(part, values, fault);
}

static void drain(void *self)
{
    rrlp_gateway_drain(((struct rrlp_part *)self)->gateway);
}

static void stop(void *self)
{
    struct rrlp_part *part = self;
    if (!part->gateway)
        return;
    rrlp_gateway_free(part->gateway);
    http_client_free(part->client);
}

const struct part part_rrlp = {
    .name = "RRLP",
    .keys = {SETTING_TABLE(struct rrlp_settings, keys)},
    .size = sizeof(struct rrlp_part),
    .check = check,
    .start = start,
    .reload = reload,
    .drain = drain,
    .stop = stop,
};
