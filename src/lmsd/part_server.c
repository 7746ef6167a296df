#include "lmsd/part.h"

#include <string.h>

static const struct setting keys[] = {
    {SETTING(struct server_settings, uri, "server", "uri", setting_id),
     .fallback = "sip:lms@localhost", .required = true},
    {SETTING(struct server_settings, drain_timeout, "server", "drain_timeout", setting_duration),
     .fallback = "20s", .min = 1, .max = HOUR, .reloads = true},
};

static enum status check(const void *settings, struct fault *fault)
{
    const char *uri = ((const struct server_settings *)settings)->uri;
    struct span rest = span_of(uri), scheme = span_cut(&rest, ':');
    bool is_sip = span_equals_nocase(scheme, "sip") || span_equals_nocase(scheme, "sips");
    if (!is_sip || !rest.length || strpbrk(uri, "<>\""))
        return fault_set(fault, STATUS_INVALID, "server.uri",
                         "\"%s\" must be a SIP URI, such as sip:lms@mc.example.org", uri);
    return STATUS_OK;
}

static enum status start(void *self UNUSED, struct daemon *daemon, const void *settings,
                         struct fault *fault UNUSED)
{
    DAEMON_OFFER(daemon, server_settings, settings);
    return STATUS_OK;
}

const struct part part_server = {
    .name = "the server",
    .keys = {SETTING_TABLE(struct server_settings, keys)},
    .check = check,
    .start = start,
};
