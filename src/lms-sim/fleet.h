/* Many radios, and what befalls them: registration, emergencies and loss of coverage. */
#pragma once

#include "lms-sim/bearer.h"

enum { FLEET_MAX_RADIOS = 1000000, FLEET_ID_SIZE = sizeof "sip:radio4294967295@mc.example.org" };
enum { FLEET_CLIENT_ID_SIZE = sizeof "urn:uuid:00000000-0000-4000-8000-000000000000" };

/* Something that befalls a radio now and then. */
struct mishap_rate {
    double per_hour; /* for each radio */
    time_ms duration;
};

struct fleet_settings {
    int64_t radios, first, seed; /* radios are numbered from `first` */
    struct territory territory;
    time_ms default_period;
    struct mishap_rate emergencies, outages;
    bool holds_backlog;
};

/* All but `radios` count from the start. */
struct fleet_counts {
    int64_t radios;
    int64_t registered, unregistered; /* radios whose first registration was taken, and was not */
    int64_t configured;               /* radios that have had a configuration */
    int64_t configurations, requests;
    int64_t reports, acknowledged, failed, late;
    int64_t emergencies, outages;
};

struct fleet;

struct fleet *fleet_new(const struct fleet_settings *settings, struct timers *timers, time_ms now);
void fleet_free(struct fleet *fleet);

/* Registers the radios, a few at a time. Each starts to report once that has ended, well or not. */
void fleet_start(struct fleet *fleet, struct bearer *bearer);

/* Switches them off, and ends their registrations. */
void fleet_stop(struct fleet *fleet);

/* How many reports and registrations are yet to be sent or answered. */
size_t fleet_outstanding(const struct fleet *fleet);

const struct fleet_counts *fleet_counts(const struct fleet *fleet);

/* For links. A radio's MC service ID is also its SIP identity. Returns `id`. */
char *fleet_radio_id(char id[FLEET_ID_SIZE], const struct radio *radio);

/* Its MC client ID, a UUID URN. Returns `id`. */
char *fleet_client_id(char id[FLEET_CLIENT_ID_SIZE], const struct radio *radio);

/* NULL if there is no such radio. What follows the '@' is not looked at. */
struct radio *fleet_find(const struct fleet *fleet, const char *id);

/* As radio_configure and radio_answer, and counted. */
enum status fleet_configure(struct fleet *fleet, struct radio *radio, const struct orders *orders,
                            bool update, time_ms now, struct fault *fault);
void fleet_answer(struct fleet *fleet, struct radio *radio, const char *request_id, time_ms now);

void fleet_note_registration(struct fleet *fleet, const struct radio *radio, bool taken,
                             time_ms now);
void fleet_note_report(struct fleet *fleet, bool acknowledged);
