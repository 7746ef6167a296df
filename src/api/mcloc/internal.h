/* What the files of this adapter share. Each of its routes has the mcloc as its context. */
#pragma once

#include "api/mcloc/channel.h"
#include "api/mcloc/mcloc.h"
#include "core/feeds/subscriptions.h"

#define MCLOC_DIALECT "ts24283"

struct mcloc {
    struct core *core;
    struct http_client *client;
    struct webhooks *webhooks;
    struct mcloc_intake *intake;
    struct mcloc_channel *channel;
    struct courier courier;
    struct list inquiries; /* one-off requests under way */
};

extern const struct api_table mcloc_reporting, mcloc_requests, mcloc_subscriptions,
    mcloc_configuration_requests;

#define MCLOC_INFORMATION_TABLE(routes) \
    API_TABLE("/lms-information/v1", routes), .adapt = mcloc_adapt_problem

/* Gives a field of core's its name on this wire, and adds a cause of TS 29.500 5.2.7.2. */
void mcloc_adapt_problem(struct exchange *exchange, struct http_problem *problem);

/* Answers 403 with one of the standard's texts as Warning. */
void mcloc_refuse_with_warning(struct exchange *exchange, const char *text);

/* Unless the server may call `uri`, answers with the cause and returns false. */
bool mcloc_check_callback(struct exchange *exchange, const char *field, const char *uri);

struct courier mcloc_courier(void);

/* The rows of a schema for the three lists of targets. `owner` has a member `targets`. */
/* clang-format off */
#define MCLOC_TARGET_FIELDS(owner)                          \
    {IDS_FIELD(owner, targets.ids, "mcServiceIds")},        \
    {IDS_FIELD(owner, targets.groups, NAME_GROUPS)},        \
    {IDS_FIELD(owner, targets.aliases, "functionalAliasIds")}
/* clang-format on */

#define MCLOC_CLIENT_FIELD(owner, member)                                \
    FIELD(owner, member, "mclocClientID", FIELD_TEXT), .required = true, \
                                                       .tidy = mcloc_client_id_tidy
#define MCLOC_URI_FIELD(owner, member, name) \
    FIELD(owner, member, name, FIELD_TEXT), .required = true, .max = MCLOC_URI_BYTES
