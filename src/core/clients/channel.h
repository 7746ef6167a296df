/*
 * How core reaches clients. An adapter fills in a channel and attaches it. Core sends through it
 * with a ticket, and the adapter brings each ticket back with the outcome.
 */
#pragma once

#include "core/users/people.h"
#include "core/clients/reporting_criteria.h"

/* In the order in which they are tried for a user with no known address. */
enum channel_kind { CHANNEL_NONE, CHANNEL_SIP, CHANNEL_HTTP, CHANNEL_GSM, CHANNEL_KIND_COUNT };

/* NULL-terminated, in the order of the enum. */
extern const char *const channel_names[];

/* Where a client is. Both texts are the channel's own, in UTF-8, and either may be NULL. */
struct client_address {
    enum channel_kind channel;
    const char *route;    /* held once for all who share it: for SIP, the service and the flow */
    const char *identity; /* free if it is the name of the UE or the ID of its user */
};

/* To whom core sends. Like all else that a channel is handed, it lasts only for that call. */
struct recipient {
    struct client_address address;
    struct strings ids; /* the user's, the main one first */
    const char *ue;
};

/* What a channel's wire can carry. Other triggers and items are left out of what it is sent. */
struct wire {
    uint64_t triggers; /* TRIGGER_BITs; none if its clients take no configuration */
    unsigned report;   /* of enum report_item */
    size_t areas;      /* to enter, and as many to exit; the server covers the rest */
};

enum configuration_scope { SCOPE_FULL, SCOPE_UPDATE };

/*
 * The merge of all that applies to one client. Each section has at most one trigger of each type
 * that needs no `value` or `area`, and every trigger has an ID that is unique across both. A
 * polygon runs clockwise through at most 15 corners. An update holds only the new triggers, and all
 * of the rest. To stop a client, it is full and asks for nothing.
 */
struct client_configuration {
    enum configuration_scope scope;
    struct reporting normal;
    struct reporting emergency; /* without triggers, those of `normal` hold */
    bool store_history;
    struct strings configuration_ids;
    const char *requester; /* the user who made it, if a single one did; or NULL */
};

extern const struct schema client_configuration_schema;

/* The client answers with a report whose report_id is `request_id`. */
struct client_query {
    const char *request_id;
    const char *requester; /* the user who asked first, or NULL */
};

enum history_action { HISTORY_STATUS = 1, HISTORY_FETCH, HISTORY_CANCEL };

/* What is fetched comes as reports with `uploaded` set. */
struct history_order {
    enum history_action action;
    const char *request_id; /* to cancel, that of the fetch */
    const char *requester;  /* a user, or NULL */
    time_ms from, to;       /* 0 leaves that end open */
    int64_t limit;          /* the newest so many, or 0 for all */
};

/* What a client holds and has not yet sent. */
struct history_status {
    int64_t stored;
    time_ms oldest, newest;
};

enum client_outcome {
    CLIENT_ACCEPTED,    /* 2xx; after a query, core waits on for the report */
    CLIENT_DENIED,      /* the client or its user refuses: 403, 603 */
    CLIENT_UNREACHABLE, /* it could not be sent, or any other error came back */
    CLIENT_SILENT,      /* nothing came back in time */
    CLIENT_NO_FIX,      /* to a query: the client says that it cannot find its position */
};

typedef uint64_t client_ticket;

struct channel {
    enum channel_kind kind;
    struct wire wire;
    bool queries_need_configuration; /* its clients ignore a query until they have one */

    /* How long a query takes, if that is so long that it should outlive its askers; else 0. */
    time_ms slow_query;

    /* Each ends in one channel_answer, which may be the last thing that the function does. */
    void (*configure)(struct channel *channel, client_ticket ticket, const struct recipient *to,
                      const struct client_configuration *configuration);
    void (*query)(struct channel *channel, client_ticket ticket, const struct recipient *to,
                  const struct client_query *query);
    void (*history)(struct channel *channel, client_ticket ticket, const struct recipient *to,
                    const struct history_order *order); /* NULL if it has no such request */

    /*
     * Optional. Fills in the route and identity, from `arena`, at which to try a UE that has not
     * been heard since start, or returns false. `ue` is NULL for a directory user with no unit, and
     * the identity then names the new one. GSM is also asked so when none of the units has an
     * address.
     */
    bool (*fallback)(struct channel *channel, const struct person *person, const char *ue,
                     struct arena *arena, struct client_address *address);
};

/* One of each kind. It must last until it is detached or core is freed. */
void channel_attach(struct core *core, struct channel *channel, time_ms now);

/* Tickets that it still holds may be answered or forgotten. */
void channel_detach(struct core *core, const struct channel *channel);

/* `cause`, such as "480 Temporarily Unavailable", is shown to whoever asked; it may be NULL. */
void channel_answer(struct core *core, client_ticket ticket, enum client_outcome outcome,
                    const char *cause, time_ms now);
