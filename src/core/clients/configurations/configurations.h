/*
 * Location reporting configurations (TS 23.434 9.3.3, 9.3.5, 9.3.6). One applies to those among its
 * targets whom its owner may configure at the time. Only its owner and admins see or change it; to
 * others it is STATUS_NOT_FOUND.
 */
#pragma once

#include "base/table.h"
#include "core/clients/channel.h"
#include "core/steering/schedule.h"
#include "core/targets.h"

/* The one that comes from the settings. It cannot be changed here: STATUS_CONFLICT. */
#define DEFAULT_CONFIGURATION_ID "default"

struct configuration {
    const char *id; /* set by core, like the owner and the time of creation */
    struct principal owner;
    time_ms created_at;

    struct targets targets;
    struct strings except; /* users to whom it does not apply after all */
    struct reporting normal;
    const struct reporting *emergency; /* NULL: the same */
    bool store_history;
    bool immediate; /* each unit is also asked for a report as soon as it is configured */
    struct schedules schedules;
    time_ms expires_at; /* or 0 */

    /* Stored areas. With any, the normal triggers are core's: one for each of their parts. */
    struct strings entering, leaving;

    /* Where the reports that it causes go, as for a subscription; or NULL. */
    const char *callback, *secret;

    /* The adapter that made it and words its callbacks, and what that wants kept; or NULL. */
    const char *dialect, *context;

    /* Not kept. A named user whom the caller may not configure is no cause for refusal. */
    bool skip_forbidden;
};

/* The JSON of the native API, which has no dialect or context. */
extern const struct schema configuration_schema;

/*
 * These three point *stored at the configuration as vetted, in the call's arena. STATUS_FORBIDDEN
 * if the caller may configure nobody, or not one of the users named.
 */
enum status configurations_create(struct configurations *configurations, struct call *call,
                                  const struct configuration *configuration,
                                  const struct configuration **stored);

/* Replaces it, but keeps the owner. STATUS_CONFLICT if it is of another dialect. */
enum status configurations_update(struct configurations *configurations, struct call *call,
                                  const char *id, const struct configuration *configuration,
                                  const struct configuration **stored);

/* For wires that have no configuration ID: creates or replaces the one that `key` stands for. */
enum status configurations_put(struct configurations *configurations, struct call *call,
                               const char *key, const struct configuration *configuration,
                               const struct configuration **stored);

/* The ID that configurations_put gives to the caller's `key`, in the call's arena. */
const char *configurations_id_of(struct call *call, const char *dialect, const char *key);

enum status configurations_cancel(struct configurations *configurations, struct call *call,
                                  const char *id);

/*
 * Takes a user, group or alias out of all the configurations that the caller may change, and counts
 * these. One that is left with no target is removed; one that reached the user through a group, an
 * alias or `all` gains an exception.
 */
enum status configurations_cancel_for(struct configurations *configurations, struct call *call,
                                      const char *target, size_t *count);

/* The next three are never pending. */
enum status configurations_get(struct configurations *configurations, struct call *call,
                               const char *id, const struct configuration **configuration);

struct configuration_filter {
    const char *target;  /* a user whom it reaches, or a group or alias that it names; or NULL */
    const char *dialect; /* or NULL for any */
};

/* Pages through `struct configuration`s. */
enum status configurations_list(struct configurations *configurations, struct call *call,
                                struct configuration_filter filter, struct page_request request,
                                struct page *page);

/*
 * TS 23.434 9.3.3.2. The full merge for the caller or, if not NULL, for a `user` whom the caller
 * may configure: as a client on that channel gets it, or with CHANNEL_NONE as if a wire had room
 * for everything. It is in the call's arena, and asks for nothing if no configuration applies.
 */
enum status configurations_fetch(struct configurations *configurations, struct call *call,
                                 const char *user, enum channel_kind channel,
                                 const struct client_configuration **merged);

/* Call it after the default in core's settings may have changed. */
void configurations_reload(struct configurations *configurations, time_ms now);

/* For dialects, which word a callback and check no rights. NULL if there is none. */
const struct configuration *configurations_peek(const struct configurations *configurations,
                                                const char *id);
