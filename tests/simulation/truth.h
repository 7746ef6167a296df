/* What the radios really did, and what of it has reached the server. */
#pragma once

#include "simulation.h"
#include "store/location.h"

enum { MOST_WEARERS = 5, MOST_SUBSCRIBERS = 4, MOST_AREAS = 6, PLACES = 3 };

/* The steps by which a wearer's second ID becomes the main one. */
enum renaming { NOT_RENAMED, REMOVING_ENTRY, MAKING_ENTRY, RENAMED };

/* A person with a radio. */
struct wearer {
    const char *id, *second_id;
    const char *erased_as;     /* the ID by which erasure was asked for; the radio is then off */
    struct list devices;       /* the last is the one in use */
    struct episode *emergency; /* the one that is going on, or NULL */
    int number;
    enum renaming renaming;
    bool listed; /* in the directory */
    bool linked; /* a server reports for them, and names both IDs */
    bool erased; /* the erasure was acknowledged */
};

extern struct wearer wearers[MOST_WEARERS];
extern int wearer_count;

/* A radio under one client ID: what core calls a unit. */
struct device {
    struct list_link link;
    struct wearer *wearer;
    const char *ue;
    struct list messages, episodes; /* in the order in which they were made */
    uint64_t last_arrival;          /* arrivals are numbered from 1 */
    bool may_be_displaced;          /* by an emergency of another, at the limit of devices */

    /* For check_alarms.c. The last routine reports that looked newer than every emergency one. */
    struct calm {
        uint64_t arrival, stored_arrival;
    } calm[2]; /* of live reports, and of uploaded ones */

    unsigned alarms; /* for check_emergencies.c: how many it has raised */

    /* For check_positions.c. */
    const struct fix *newest_fix;  /* of those acknowledged */
    const struct fix *proven_live; /* the last to end a run of three that kept pace */
    const struct arrival *last_with_fix;
    const struct arrival *last_late;
    unsigned run, late_run;
    int last_fix_number;

    /* For check_subscribers.c. */
    struct told {
        int64_t label_seq, fix_seq, area_seq[MOST_AREAS];
        const char *label;
        time_ms label_at;
        const struct fix *fix;
        bool inside[MOST_AREAS];
    } told[MOST_SUBSCRIBERS];
};

/* No two have the same coordinates. */
struct fix {
    int number; /* rises with time */
    int place;
    time_ms taken_at, date; /* by the true clock, and by the radio's */
    time_ms stored_at;      /* the first arrival that was acknowledged; or 0 */
    uint64_t first_arrival, last_arrival;
    uint64_t news_since;       /* the arrival at which it last looked like a new fix */
    unsigned heard_as_history; /* 1U << subscriber */
    bool clock_is_stuck;
    bool looks_late; /* an older one with a later date has arrived */
    bool seems_live; /* although it came late */
    bool came_live;  /* an acknowledged report had it that was not marked as uploaded */
};

/* One emergency, from the press of the button until it is cancelled. */
struct episode {
    struct list_link link;
    struct device *device;
    int number;

    /* For check_alarms.c. */
    uint64_t last_arrival;
    unsigned life;            /* of the server, at that arrival */
    bool stored;              /* one of its reports was acknowledged */
    time_ms latest_date;      /* of its reports that arrived */
    time_ms latest_live_date; /* of those that were not uploaded */
    time_ms undated_at;       /* the last arrival of one that had no date */
    bool came_uploaded;       /* its last arrival was marked so */
    time_ms evident_since;    /* since then all that arrived says that it is going on; or 0 */
    bool evidence_stored;
    bool alarmed;
    time_ms owed_since; /* since then the server could know that it needs an alarm; or 0 */
    enum check owed_by;
};

/* One report. No two name the same cell. */
struct message {
    struct list_link link;
    struct device *device;
    int number;
    struct episode *episode; /* NULL for a routine report */
    struct fix *fix;         /* or NULL */
    time_ms date;            /* by the radio's clock; 0 if it has none */
    bool clock_is_right;
    bool uploaded;
    unsigned attempts;
    time_ms arrived_at; /* the last time */
    uint64_t last_arrival;
    bool stored; /* it was acknowledged */
    bool in_history;
};

/* One copy of a report, as it reaches core. */
struct arrival {
    struct message *message;
    uint64_t number;
    time_ms at;
    unsigned life;
    bool keeps_pace; /* its fix is at least the third in a row to advance as the arrivals do */
    bool seems_live; /* likewise, but they are late and their pace is chance */
    bool looks_calm; /* it is routine, and nothing shows it to be older than an emergency report */
    time_ms evident_since; /* of its episode, just after it arrived */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): a declarator cannot be parenthesised */
#define FOR_EACH(type, item, list)                                                            \
    for (type *item = (type *)(void *)(list)->first; item; /* the link is the first member */ \
         item = (type *)(void *)item->link.next)
#define FOR_EACH_WEARER(wearer) \
    for (struct wearer *wearer = wearers; wearer < wearers + wearer_count; wearer++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* radios.c */
void radios_begin(void);

/* network.c */
void network_send(void *message);
struct fix *fix_new(int place, time_ms date);
struct message *message_new(struct device *device);
struct geo_point place_centre(int place);

/* What core shows, traced back to the truth. NULL if it has no such part. */
struct message *message_of(const struct location *location);
struct fix *fix_of(const struct location *location);
struct device *device_of(const struct location *location);

/* check_alarms.c */
void alarms_note_arrival(struct arrival *arrival);
void alarms_note_stored(const struct arrival *arrival);
void alarms_note_start(struct device *device, const struct message *shown);
void alarms_note_stop(void);
void check_alarms(void);

/* check_positions.c */
void positions_note_arrival(struct arrival *arrival);
void positions_note_stored(const struct arrival *arrival);
void check_positions(void);

/* The device's latest location as the dispatcher sees it, or NULL. */
const struct location *shown_location(const struct device *device, struct measure max_age);

/* check_history.c */
void check_history(void);
