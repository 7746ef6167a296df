/*
 * Subscriptions (TS 23.280 10.9.3.5 to 10.9.3.7), whose events a courier carries to a callback.
 * Each is a stored cursor into the log, so it loses nothing to a restart or to a callback that is
 * down.
 */
#pragma once

#include "base/table.h"
#include "core/areas/fences.h"
#include "core/feeds/event.h"
#include "core/users/targets.h"

struct subscription {
    const char *id;         /* set by core, unless it is attached */
    struct targets targets; /* may be left empty with `areas`, for everyone */
    unsigned events;        /* 1U << enum event_type; none means area, or location and emergency */
    struct strings areas;   /* whose events are wanted; none means all */
    time_ms min_interval;
    time_ms expires_at;
    const char *callback;
    const char *secret;   /* shown to the courier alone */
    bool without_current; /* do not begin with the current locations */

    /* These are not in subscription_schema. */
    struct principal owner; /* set by core, unless it is attached */
    const char *dialect;    /* the courier's name; NULL picks one by the callback's scheme */
    const char *context;    /* what that courier wants kept, up to 1 MiB */
    const char
        *configuration_id;  /* only that configuration's reports; needs no right to subscribe */
    bool attached;          /* by subscriptions_attach */
    struct fences fences;   /* core adds their IDs to `areas` */
    bool area_changes_only; /* tell of an area's redrawing and end, and of no crossing */
    struct periods periods; /* each brings ticks; with any, no `events` means none */
    int64_t max_deliveries; /* it ends after so many in all; or 0 */
};

struct subscription_state {
    int64_t backlog; /* events not yet delivered; just after a restart, an upper bound */
    int64_t delivered_seq;
    time_ms last_success_at, last_error_at;
    const char *last_error;
    bool paused; /* its owner is lost: see owners.h */
};

struct subscription_view {
    struct subscription subscription;
    struct subscription_state state;
};

extern const struct schema subscription_schema, subscription_state_schema;

/* An adapter's way of carrying events to a callback. */
struct courier {
    const char *dialect;
    struct strings schemes; /* of the callbacks that it takes when no dialect is named */
    size_t batch_limit;

    /* Judges the callback before a subscription is accepted: STATUS_INVALID or STATUS_FORBIDDEN. */
    enum status (*check)(struct courier *courier, const char *callback, struct fault *fault);

    /* Must lead to delivery_finish, now or later. `subscription` lasts only for this call. */
    void (*deliver)(struct courier *courier, const struct subscription *subscription,
                    struct delivery *delivery, time_ms now);

    /* Optional: the batch limit, where it depends on the callback. */
    size_t (*batch_limit_for)(const char *callback);

    struct list_link link; /* core's */
};

void subscriptions_add_courier(struct subscriptions *subscriptions, struct courier *courier);
void subscriptions_remove_courier(struct subscriptions *subscriptions, struct courier *courier);

/* Points *id at the new subscription's ID, in the call's arena. */
enum status subscriptions_create(struct subscriptions *subscriptions, struct call *call,
                                 const struct subscription *subscription, const char **id);

/*
 * Replaces subscription->id, which keeps its place in the log and, if none is given, its secret. If
 * it is paused, the caller becomes its owner.
 */
enum status subscriptions_replace(struct subscriptions *subscriptions, struct call *call,
                                  const struct subscription *subscription);
enum status subscriptions_cancel(struct subscriptions *subscriptions, struct call *call,
                                 const char *id);

/* For an admin: gives it, with its place in the log, to a token's holder. See owner_hand_over. */
enum status subscriptions_hand_over(struct subscriptions *subscriptions, struct call *call,
                                    const char *id, const char *token_id);

/* Counts pending changes: for a caller who is about to change it. Never pending itself. */
enum status subscriptions_get_newest(struct subscriptions *subscriptions, struct call *call,
                                     const char *id, struct subscription *subscription);

/* These two are never pending. Only its owner or an admin finds a subscription. */
enum status subscriptions_get(struct subscriptions *subscriptions, struct call *call,
                              const char *id, struct subscription_view *view);
enum status subscriptions_list(struct subscriptions *subscriptions, struct call *call,
                               struct page_request request, struct page *page /* of views */);

/*
 * For a subscription that is part of something else, such as a configuration or the daemon's
 * settings. These check no rights, and write in the caller's batch: await the journal afterwards.
 * Attaching under the same ID again keeps the place in the log. It can be read, but not changed,
 * through the functions above.
 */
enum status subscriptions_check_callback(struct subscriptions *subscriptions, const char *dialect,
                                         const char *callback, struct fault *fault);
void subscriptions_attach(struct subscriptions *subscriptions,
                          const struct subscription *subscription);
void subscriptions_detach(struct subscriptions *subscriptions, const char *id);

/* Visits every subscription, checking no rights. The visitor may attach and detach. */
void subscriptions_visit(struct subscriptions *subscriptions,
                         void (*visit)(void *arg, const struct subscription_view *view), void *arg);
