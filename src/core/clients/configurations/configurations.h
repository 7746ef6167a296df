/*
 * Location reporting configurations (TS 23.434 9.3.3, 9.3.5, 9.3.6). One applies to those among its
 * targets whom its owner may configure at the time. Only its owner and admins see or change it; to
 * others it is STATUS_NOT_FOUND.
 */
#pragma once

#include "base/table.h"
#include "core/clients/channel.h"
#include "core/users/targets.h"

/* The one that comes from the settings. It cannot be changed here: STATUS_CONFLICT. */
#define DEFAULT_CONFIGURATION_ID "default"

/* Hours of the week, in UTC, during which a configuration is in force. */
struct schedule {
    unsigned days;    /* on which it begins: bit 0 is Monday; none means every day */
    time_ms from, to; /* since midnight; it ends on the next day unless `to` is later than `from` */
};

struct schedules {
    const struct schedule *items;
    size_t count;
};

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

    /* IDs of stored areas. If there are any, core makes the normal triggers from their parts. */
    struct strings entering, leaving;

    /* Where the reports that it causes go, as for a subscription; or NULL. */
    const char *callback, *secret;

    /* The adapter that made it and formats its callbacks, and that adapter's own data; or NULL. */
    const char *dialect, *context;

    /* Not stored. Skips named users whom the caller may not configure, instead of refusing. */
    bool skip_forbidden;
};

/* The JSON of the native API, which has no dialect or context. */
extern const struct schema configuration_schema;

/*
 * Create, update and put point *stored at the configuration as validated, in the call's arena.
 * STATUS_FORBIDDEN if the caller may configure nobody, or not one of the users named.
 */
enum status configurations_create(struct configurations *configurations, struct call *call,
                                  const struct configuration *configuration,
                                  const struct configuration **stored);

/* Replaces it. The owner stays, unless it is ownerless. STATUS_CONFLICT for another dialect. */
enum status configurations_update(struct configurations *configurations, struct call *call,
                                  const char *id, const struct configuration *configuration,
                                  const struct configuration **stored);

/*
 * Its owner is lost (see owners.h), and that matters: its callback is paused, or only admins can
 * still change it. It goes on applying.
 */
bool configuration_is_ownerless(const struct core *core, const struct configuration *configuration);
size_t configurations_count_ownerless(const struct configurations *configurations);

/* For an admin: gives it to a token's holder. See owner_hand_over. */
enum status configurations_hand_over(struct configurations *configurations, struct call *call,
                                     const char *id, const char *token_id);

/* For wires that have no configuration ID: creates or replaces the one that `key` stands for. */
enum status configurations_put(struct configurations *configurations, struct call *call,
                               const char *key, const struct configuration *configuration,
                               const struct configuration **stored);

/* A client's request to configure another (TS 24.379 13.2.2A, TS 24.283 6.3.2.7). */
struct configuration_request {
    const char *key;           /* as for configurations_put */
    struct configuration base; /* all but the two sections and store_history */
    const struct client_configuration *asked;
    bool always_has_interval; /* on this wire, so an interval alone asks for nothing */
};

/*
 * A Full request replaces the caller's configuration under the key, and an Update adds to it. If
 * the result asks for nothing, the configuration is cancelled; it is no error if there was none.
 */
enum status configurations_take_request(struct configurations *configurations, struct call *call,
                                        const struct configuration_request *request);

/* Whether one party may own so many. Only a user has a limit. */
bool configurations_may_own(const struct core *core, const struct principal *who, size_t count);

/* The ID that configurations_put gives to the caller's `key`, in the call's arena. */
const char *configurations_id_of(struct call *call, const char *dialect, const char *key);

enum status configurations_cancel(struct configurations *configurations, struct call *call,
                                  const char *id);

/*
 * Takes a user, group or alias out of all the configurations that the caller may change, and counts
 * these. One that is left with no target is removed; one that reached the user through a group, an
 * alias or `all` gains an exception. Many names take several commits, so a failure may leave
 * the first configurations changed.
 */
enum status configurations_cancel_for(struct configurations *configurations, struct call *call,
                                      const char *target, size_t *count);

/* As configurations_get, counting pending changes: for a caller who is about to change it. */
enum status configurations_get_newest(struct configurations *configurations, struct call *call,
                                      const char *id, const struct configuration **configuration);

/* The next three are never pending. */
enum status configurations_get(struct configurations *configurations, struct call *call,
                               const char *id, const struct configuration **configuration);

struct configuration_filter {
    const char *target;  /* a user whom it reaches, or a group or alias that it names; or NULL */
    const char *dialect; /* or NULL for any */
};

/* Pages through `struct configuration`s. A page of large ones has fewer than the limit. */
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

/* For adapters that format a callback. Checks no rights. NULL if there is none. */
const struct configuration *configurations_peek(const struct configurations *configurations,
                                                const char *id);
