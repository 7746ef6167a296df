/* The MC identity server, whose tokens count over both HTTP and SIP. Offers `issuer`. */
#include "identity/issuer.h"
#include "lmsd/part.h"

#include <string.h>

struct identity_part {
    struct issuer *issuer;
};

static const char *parse_source(const struct key_input *input, void *value)
{
    return (strstr(input->text, "://") ? key_text : key_path).parse(input, value);
}

static const struct key_type key_source = {sizeof(const char *), parse_source};

#define AUTH_KEY(member, name, type) \
    KEY(struct issuer_settings, member, "auth", name, type), .reloads = true

static const struct key keys[] = {
    {AUTH_KEY(keys, "jwks", key_source)},
    {AUTH_KEY(ca_file, "jwks_ca_file", key_path)},
    {AUTH_KEY(refresh, "jwks_refresh", key_duration), .fallback = "5m", .min = SECOND, .max = DAY},
    {AUTH_KEY(policy.issuer, "issuer", key_text)},
    {AUTH_KEY(policy.audience, "audience", key_text)},
    {AUTH_KEY(policy.scopes, "scope", key_text), .list = true,
     .fallback = "3gpp:mc:location_management_service"},
};

static enum status check(const void *settings, struct fault *fault)
{
    enum status status = issuer_check_settings(settings, fault);
    if (status != STATUS_OK)
        fault_within(fault, "auth.jwks");
    return status;
}

static enum status reload(void *self, const void *settings, struct fault *fault)
{
    return issuer_configure(((struct identity_part *)self)->issuer, settings, fault);
}

static enum status start(void *self, struct daemon *daemon, const void *settings,
                         struct fault *fault)
{
    struct identity_part *part = self;
    part->issuer = issuer_new(DAEMON_FIND(daemon, uv_loop_s), DAEMON_FIND(daemon, core));
    DAEMON_OFFER(daemon, issuer, part->issuer);
    return reload(part, settings, fault);
}

static time_ms run(void *self, time_ms now)
{
    return issuer_run(((struct identity_part *)self)->issuer, now);
}

static bool is_idle(const void *self)
{
    return issuer_is_idle(((const struct identity_part *)self)->issuer);
}

static void stop(void *self)
{
    issuer_free(((struct identity_part *)self)->issuer);
}

const struct part part_identity = {
    .name = "identity",
    .keys = {KEY_TABLE(struct issuer_settings, keys)},
    .size = sizeof(struct identity_part),
    .check = check,
    .start = start,
    .reload = reload,
    .run = run,
    .is_idle = is_idle,
    .stop = stop,
};
