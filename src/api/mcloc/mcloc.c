#include "api/mcloc/internal.h"
#include "api/mcloc/names.h"

#include <stdio.h>
#include <string.h>

/* The first that a field begins with decides. */
static const struct {
    const char *core, *wire;
} field_names[] = {
    {"targets.groups", NAME_GROUPS},
    {"targets.aliases", "functionalAliasIds"},
    {"targets", "mcServiceIds"},
    {"ids", NAME_ON_BEHALF_OF},
    {"aliases", NAME_ALIASES},
    {"initialLabel", NAME_UE_LABEL},
    {"clientId", "mclocClientID"},
    {"ue", "mclocClientId"},
    {"position", "locationData.currentCoordinate"},
    {"network", "locationData"},
    {"expiresAt", "expTime"},
    {"callback", "locationNotificationUri"},
    {"minInterval", NAME_MIN_INTERVAL},
    {"normal.minInterval", NAME_NORMAL_INFO},
    {"normal", "triggeringCriteria"},
    {"emergency.minInterval", NAME_EMERGENCY_INFO},
    {"emergency", "emergencyTriggeringCriteria"},
};

static bool is_within(const char *field, const char *parent)
{
    size_t length = strlen(parent);
    return strncmp(field, parent, length) == 0 && (!field[length] || strchr(".[", field[length]));
}

static const char *cause_of(const struct http_problem *problem)
{
    if (problem->code == 500)
        return "SYSTEM_FAILURE";
    if (problem->code == 503)
        return "NF_CONGESTION";
    if (problem->code != 400)
        return NULL;
    if (!problem->fault.field[0])
        return "INVALID_MSG_FORMAT";
    return text_equals(problem->fault.text, "is required") ? "MANDATORY_IE_MISSING"
                                                           : "MANDATORY_IE_INCORRECT";
}

void mcloc_adapt_problem(struct exchange *exchange UNUSED, struct http_problem *problem)
{
    char *field = problem->fault.field;
    problem->cause = cause_of(problem);
    for (size_t i = 0; i < COUNT_OF(field_names); i++) {
        if (is_within(field, field_names[i].core)) {
            snprintf(field, sizeof problem->fault.field, "%s", field_names[i].wire);
            return;
        }
    }
}

void mcloc_refuse_with_warning(struct exchange *exchange, const char *text)
{
    http_set_header(exchange->request, "Warning",
                    arena_printf(&exchange->call.arena, "299 - \"%s\"", text));
    exchange_refuse(exchange, 403, NULL, "%s", text);
}

bool mcloc_check_callback(struct exchange *exchange, const char *field, const char *uri)
{
    const struct mcloc *mcloc = exchange->context;
    struct fault *fault = &exchange->call.fault;
    enum status status = strchr(uri, ' ')
                             ? fault_set(fault, STATUS_INVALID, NULL, "must not hold a space")
                             : http_client_check_url(mcloc->client, uri, fault);
    if (status != STATUS_OK)
        snprintf(fault->field, sizeof fault->field, "%s", field);
    return exchange_check(exchange, status);
}

struct mcloc *mcloc_new(struct core *core, struct api *api, struct http_client *client,
                        struct webhooks *webhooks)
{
    struct mcloc *mcloc = mem_alloc(sizeof *mcloc);
    *mcloc =
        (struct mcloc){core, client, webhooks, mcloc_intake_new(core), .courier = mcloc_courier()};
    mcloc->channel = mcloc_channel_new(core, client, mcloc->intake);
    subscriptions_add_courier(core->subscriptions, &mcloc->courier);
    api_mount(api, &mcloc_reporting, mcloc);
    api_mount(api, &mcloc_requests, mcloc);
    api_mount(api, &mcloc_subscriptions, mcloc);
    api_mount(api, &mcloc_configuration_requests, mcloc);
    return mcloc;
}

bool mcloc_is_idle(const struct mcloc *mcloc)
{
    return mcloc->inquiries.count == 0;
}

void mcloc_free(struct mcloc *mcloc)
{
    if (!mcloc)
        return;
    subscriptions_remove_courier(mcloc->core->subscriptions, &mcloc->courier);
    mcloc_channel_free(mcloc->channel);
    mcloc_intake_free(mcloc->intake);
    free(mcloc);
}
