/*
 * HTTP requests to addresses that callers name. Offers `http_client`, `webhooks` and its settings.
 */
#include "lmsd/part.h"
#include "notify/native_courier.h"

static const struct key keys[] = {
    {KEY(struct callback_settings, allow, "callbacks", "allow", key_subnet), .list = true,
     .fallback = "127.0.0.1/32, ::1/128", .reloads = true},
    {KEY(struct callback_settings, ca_file, "callbacks", "ca_file", key_path), .reloads = true},
    {KEY(struct callback_settings, certificate_file, "callbacks", "certificate_file", key_path),
     .reloads = true},
    {KEY(struct callback_settings, key_file, "callbacks", "key_file", key_path), .reloads = true},
};

struct callbacks_part {
    struct core *core;
    struct http_client *client;
    struct webhooks *webhooks;
    struct native_courier native;
};

static struct http_client_settings client_settings(const struct callback_settings *settings,
                                                   size_t max_calls)
{
    return (struct http_client_settings){&settings->allow, settings->ca_file,
                                         settings->certificate_file, settings->key_file, max_calls};
}

static enum status check(const void *values, struct fault *fault)
{
    struct http_client_settings settings = client_settings(values, 0);
    return http_client_check_settings(&settings, fault);
}

static enum status start(void *self, struct daemon *daemon, const void *values, struct fault *fault)
{
    struct callbacks_part *part = self;
    part->core = DAEMON_FIND(daemon, core);
    struct http_client_settings settings =
        client_settings(values, part->core->settings->limits.connections);
    enum status status =
        http_client_new(&part->client, DAEMON_FIND(daemon, uv_loop_s), &settings, fault);
    if (status != STATUS_OK)
        return status;
    part->webhooks = webhooks_new(part->client);
    native_courier_init(&part->native, part->webhooks);
    subscriptions_add_courier(part->core->subscriptions, &part->native.courier);
    DAEMON_OFFER(daemon, callback_settings, values);
    DAEMON_OFFER(daemon, http_client, part->client);
    DAEMON_OFFER(daemon, webhooks, part->webhooks);
    return STATUS_OK;
}

static enum status reload(void *self, const void *values, struct fault *fault)
{
    const struct callbacks_part *part = self;
    struct http_client_settings settings =
        client_settings(values, part->core->settings->limits.connections);
    return http_client_configure(part->client, &settings, fault);
}

static void stop(void *self)
{
    struct callbacks_part *part = self;
    if (!part->webhooks)
        return;
    subscriptions_remove_courier(part->core->subscriptions, &part->native.courier);
    webhooks_free(part->webhooks);
    http_client_free(part->client);
}

const struct part part_callbacks = {
    .name = "callbacks",
    .keys = {KEY_TABLE(struct callback_settings, keys)},
    .size = sizeof(struct callbacks_part),
    .check = check,
    .start = start,
    .reload = reload,
    .stop = stop,
};
