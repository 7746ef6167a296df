/* How a module hears of changes in those beneath it, which know nothing of it. */
#pragma once

#include "core/core.h"
#include "store/log_entry.h"

struct configuration;
struct label_rule;
struct unit;

/* Embed one, fill in what is of interest, and append it to core->watchers. */
struct watcher {
    struct list_link link;

    /* Each entry given to the journal ends in one of these two, in the order of the log. */
    void (*stored)(struct watcher *watcher, const struct log_entry *entry, time_ms now);
    void (*dropped)(struct watcher *watcher, const struct log_entry *entry, time_ms now);

    /* After all the entries of a batch, and before its calls are answered. */
    void (*settled)(struct watcher *watcher, enum status status, time_ms now);

    /* The other IDs, the directory entry, the groups or the aliases of this ID have changed. */
    void (*person_changed)(struct watcher *watcher, const char *id, time_ms now);

    /* Retention has taken the unit's position. */
    void (*position_expired)(struct watcher *watcher, const struct unit *unit, time_ms now);

    /* This rule has come into force, or gone out of it. */
    void (*label_changed)(struct watcher *watcher, const struct label_rule *rule, time_ms now);

    /* This area has been made, changed or removed. */
    void (*area_changed)(struct watcher *watcher, const char *id, time_ms now);

    /* This configuration may have begun or ceased to apply to its targets. */
    void (*configuration_changed)(struct watcher *watcher, const struct configuration *changed,
                                  time_ms now);

    void (*client_registered)(struct watcher *watcher, const struct unit *unit, time_ms now);
    void (*channel_attached)(struct watcher *watcher, time_ms now);

    void (*token_revoked)(struct watcher *watcher, const char *id, time_ms now);
};

#define WATCHERS_TELL(core, event, ...)                                          \
    do {                                                                         \
        LIST_FOR_EACH (watching, &(core)->watchers) {                            \
            struct watcher *told = CONTAINER_OF(watching, struct watcher, link); \
            if (told->event)                                                     \
                told->event(told, __VA_ARGS__);                                  \
        }                                                                        \
    } while (0)
