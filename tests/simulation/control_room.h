/* What dispatchers and administrators did and were told, and what subscribers have heard. */
#pragma once

#include "core/feeds/event.h"
#include "truth.h"

/* records.c */

enum record_kind { RECORD_LABEL, RECORD_AREA, RECORD_SUBSCRIPTION, RECORD_CONFIGURATION };

/* Something that callers write. Each write gives it a new version, or 0 to remove it. */
struct record {
    struct list_link link;
    enum record_kind kind;
    const char *id;
    struct wearer *owner; /* with whom it is erased; or NULL */
    struct list writes;
    bool deleted; /* a subscription, which cannot come back */
    int64_t made_after_seq;
};

struct record *record_new(enum record_kind kind, const char *id, struct wearer *owner);

/* A call that writes this version. After `expires_at`, unless that is 0, the record may be gone. */
struct call *record_call(struct record *record, struct principal who, int version,
                         time_ms expires_at);
bool record_was_stored(const struct record *record);
int record_version_shown(const struct record *record);
void check_records(void);

/* operations.c */

#define INITIAL_LABEL "car"

extern struct watched_area {
    struct record *record; /* NULL until it is made */
    bool made_empty;       /* so that its events tell all about who is inside */
    bool removed;          /* that was asked for */
    bool told_ended[MOST_SUBSCRIBERS];
} watched_areas[MOST_AREAS];

void operations_begin(void);

/* Writes one record that belongs to the wearer. */
void operate_as(struct wearer *wearer);

/* erasures.c */
void erase(struct wearer *wearer);
void check_erased(void);

/* subscribers.c */

/* The first subscriber: a dispatcher's stream, which takes each delivery at once. */
enum { CONSOLE };

void subscribers_begin(void);
void subscribers_connect(void);
void subscribers_disconnect(bool crashed);
int64_t subscribers_console_seq(void);

/* The callback of a subscription that comes and goes. */
const char *subscribers_callback(struct record *subscription, int version);

/* check_subscribers.c */
void subscriber_hears(int subscriber, const struct event *event);
void check_subscriber(int subscriber);

/* check_emergencies.c */
void emergency_heard(int subscriber, const struct event *event);
void check_overtaking(int subscriber, const struct delivery *delivery);
void check_emergencies_listed(void);
void check_emergencies_told(int subscriber);
bool console_shows_emergency(const struct device *device);
