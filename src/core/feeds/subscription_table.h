/* The subscriptions that exist: each with its feed, its courier, and its cursor on disk. */
#pragma once

#include "base/multimap.h"
#include "base/shares.h"
#include "core/feeds/subscriptions.h"
#include "core/journal.h"

struct subscription_record {
    struct subscription subscription;
    int64_t created_seq; /* the end of the log when it was made */
    time_ms made_at;
};

/* With the members that subscription_schema leaves out. */
extern const struct schema whole_subscription_schema;

struct cursor {
    int64_t seq;
    time_ms last_success_at;
    int64_t deliveries;
};

struct subscriber {
    const char *id;
    struct subscriptions *subscriptions;
    struct subscription_record *record;
    struct feed *feed;
    struct cursor saved;
    time_ms saved_at;
    struct expiry expiry;
};

struct subscriptions {
    struct core *core;
    struct collection records, cursors;
    struct table subscribers;
    struct multimap by_owner;
    struct table charges; /* what each subscription counts in `bytes`, pending changes included */
    struct shares bytes;
    struct list couriers;
    struct timer saving;
    bool restored;
};

/* NULL if there is none for such a callback. */
struct courier *subscriptions_courier(const struct subscriptions *subscriptions,
                                      const char *dialect, const char *callback);

/* What it counts against `subscription_bytes_per_principal`. */
size_t subscription_size(const struct subscription *subscription);

void subscriptions_write(struct subscriptions *subscriptions,
                         const struct subscription *subscription, time_ms now);
struct subscription_view subscriber_view(const struct subscriber *subscriber);
