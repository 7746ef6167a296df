/* Which entries a feed delivers, and as what. */
#include "core/feeds/engine.h"
#include "core/areas/fences.h"
#include "core/units/latest.h"
#include "core/users/rights.h"
#include "core/units/unit_set.h"

static bool asks_for(const struct feed *feed, enum event_type type)
{
    return feed->terms.events & 1U << type;
}

enum event_type feed_event_type(const struct feed *feed, const struct log_entry *entry)
{
    static const enum event_type types[] = {[ENTRY_REPORT] = EVENT_LOCATION,
                                            [ENTRY_LABEL] = EVENT_LABEL,
                                            [ENTRY_EMERGENCY] = EVENT_EMERGENCY,
                                            [ENTRY_AREA] = EVENT_AREA};
    bool late = !(entry->traits & TRAIT_NEWEST);
    bool uploaded = entry->location.uploaded && entry->seq > feed->terms.origin;
    if (entry->kind == ENTRY_REPORT && (late || (uploaded && asks_for(feed, EVENT_HISTORY))))
        return EVENT_HISTORY;
    return types[entry->kind];
}

static bool wants_area_event(const struct feed_terms *terms, const struct log_entry *entry)
{
    if (terms->outlines_only ? entry->unit != NO_UNIT : entry->transition == TRANSITION_REDRAWN)
        return false;
    return terms->areas.count ? strings_contain(terms->areas, entry->subject)
                              : !is_fence_id(entry->subject);
}

static bool wants_kind(const struct feed *feed, const struct log_entry *entry)
{
    const struct feed_terms *terms = &feed->terms;
    bool emergency_report = entry->kind == ENTRY_REPORT && entry->location.emergency;
    if (entry->kind == ENTRY_AREA && !wants_area_event(terms, entry))
        return false;
    if (entry->kind == ENTRY_REPORT && terms->configuration_id && !emergency_report &&
        !strings_contain(entry->location.configuration_ids, terms->configuration_id))
        return false;
    /* However late an emergency report is, those who follow the unit hear of it. */
    return asks_for(feed, feed_event_type(feed, entry)) ||
           (emergency_report && asks_for(feed, EVENT_LOCATION));
}

static bool passes_test(const struct feed *feed, const struct log_entry *entry,
                        const struct person *person, time_ms now)
{
    const struct core *core = feed->feeds->core;
    struct arena arena = {0};
    struct location location = entry->location;
    if (!location.position && entry->traits & TRAIT_NEWEST)
        location.position = standing_if_unmoved(core, entry, &arena, now);
    time_ms measured_at = location.position ? location.position->measured_at : location.measured_at;
    time_ms age = now - latest_order_of(measured_at, location.received_at);
    if (entry->kind == ENTRY_EMERGENCY)
        location.emergency = true; /* its end too is news of an emergency */
    if (entry->kind == ENTRY_EMERGENCY || (location.emergency && !entry->location.position))
        age = 0;
    bool passes = location_test_passes(feed->terms.test, core, person, &location, age);
    arena_free(&arena);
    return passes;
}

bool feed_wants(const struct feed *feed, const struct log_entry *entry, time_ms now)
{
    const struct core *core = feed->feeds->core;
    if (!wants_kind(feed, entry))
        return false;
    if (entry->unit == NO_UNIT)
        return true;
    if (!units_of_entry(core->units, entry))
        return false; /* erased since */
    struct person person;
    people_find(core, entry->owner, &person);
    if (!target_set_holds(core, feed->targets, &person) ||
        (feed->terms.test && !passes_test(feed, entry, &person, now)))
        return false;
    struct clearance clearance;
    clearance_init(&clearance, core, feed->terms.owner);
    return clearance_allows(&clearance, feed->terms.right, &person);
}

bool feed_is_urgent(const struct feed *feed, const struct log_entry *entry)
{
    bool held_back = feed->terms.min_interval && entry->kind == ENTRY_REPORT;
    return entry->kind == ENTRY_EMERGENCY || (held_back && entry->location.emergency);
}

static bool is_thinned(const struct feed *feed, const struct log_entry *entry)
{
    return feed->terms.min_interval && feed_event_type(feed, entry) == EVENT_LOCATION;
}

bool feed_can_skip(const struct feed *feed, const struct log_entry *entry)
{
    if (!is_thinned(feed, entry) || entry->location.emergency || feed->terms.configuration_id)
        return false;
    const struct unit *unit = units_at(feed->feeds->core->units, entry->unit);
    return unit && unit->seq > entry->seq;
}

struct thinning {
    const struct feed *feed;
    struct unit_set seen;
};

static bool is_newest(void *arg, const struct log_entry *entry)
{
    struct thinning *thinning = arg;
    if (!is_thinned(thinning->feed, entry))
        return true;
    bool newest = !unit_set_has(&thinning->seen, entry->unit);
    unit_set_add(&thinning->seen, entry->unit);
    return newest || entry->location.emergency;
}

void feed_thin(const struct feed *feed, struct backlog *backlog)
{
    if (!feed->terms.min_interval || backlog_count(backlog) < 2)
        return;
    struct arena arena = {0};
    backlog_sift(backlog, is_newest,
                 &(struct thinning){feed, unit_set_make(feed->feeds->core->units, &arena)});
    arena_free(&arena);
}
