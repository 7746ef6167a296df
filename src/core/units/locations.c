/* A search takes its candidates from the narrowest index at hand, and tests each in full. */
#include "core/units/locations.h"

#include "base/name_set.h"
#include "core/audit.h"
#include "core/units/latest.h"
#include "core/units/unit_set.h"
#include "core/users/rights.h"

#include <inttypes.h>
#include <string.h>

struct search {
    const struct core *core;
    struct call *call;
    struct clearance clearance;
    struct location_test test;
    struct rank from; /* the first that may be returned */
    size_t limit;
    struct location_page *page;
    struct name_set withheld; /* users who carry a label or an alias that was asked for */
    struct arena scratch;
};

static int compare_ranks(const void *first, const void *second)
{
    const struct rank *a = first, *b = second;
    if (a->distance != b->distance)
        return a->distance < b->distance ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

void ranks_sort(struct rank *ranks, size_t count)
{
    if (count)
        qsort(ranks, count, sizeof *ranks, compare_ranks);
}

static const char *cursor_at(struct arena *arena, struct rank rank)
{
    uint64_t bits;
    memcpy(&bits, &rank.distance, sizeof bits);
    return arena_printf(arena, "%" PRIu32 ".%" PRIu64, rank.number, bits);
}

static bool cursor_parse(const char *cursor, struct rank *rank)
{
    struct span rest = span_of(cursor);
    int64_t number, bits;
    if (!span_to_int(span_cut(&rest, '.'), &number) || !span_to_int(rest, &bits))
        return false;
    rank->number = (uint32_t)number;
    memcpy(&rank->distance, &bits, sizeof bits);
    return number >= 0 && number < NO_UNIT && rank->distance >= 0;
}

static void note_withheld(struct search *search, const struct unit *unit)
{
    const struct selection *who = &search->test.filter.who;
    struct location location;
    if ((who->labels.count || who->aliases.count) &&
        latest_view(search->core->latest, unit, search->call->now, &search->scratch, &location) &&
        selection_names_location(who, &location))
        name_set_add(&search->withheld, &search->call->arena, location.ids.items[0]);
}

/* Leaves the location in the scratch arena. */
static bool is_wanted(struct search *search, uint32_t number, struct location *location)
{
    const struct core *core = search->core;
    const struct unit *unit = units_at(core->units, number);
    time_ms now = search->call->now;
    struct measure max_age = search->test.filter.max_age;
    if (!unit || (max_age.known && (double)latest_age(unit, now) > max_age.value * SECOND))
        return false;
    struct person person;
    people_find(core, unit->owner, &person);
    arena_reset(&search->scratch);
    if (!clearance_allows(&search->clearance, RIGHT_LOCATE, &person)) {
        note_withheld(search, unit);
        return false;
    }
    return latest_view(core->latest, unit, now, &search->scratch, location) &&
           location_test_passes(&search->test, core, &person, location, latest_age(unit, now));
}

/* Returns whether the page has room for more. */
static bool add_if_wanted(struct search *search, struct rank rank)
{
    struct location_page *page = search->page;
    struct arena *arena = &search->call->arena;
    struct location location;
    if (compare_ranks(&rank, &search->from) < 0 || !is_wanted(search, rank.number, &location))
        return true;
    if (page->count == search->limit) {
        page->next = cursor_at(arena, rank);
        return false;
    }
    if (search->test.filter.near) {
        page->distances = arena_extend(arena, page->distances, page->count, sizeof(double));
        page->distances[page->count] = rank.distance;
    }
    page->items = arena_extend(arena, page->items, page->count, sizeof *page->items);
    latest_view(search->core->latest, units_at(search->core->units, rank.number), search->call->now,
                arena, &page->items[page->count++]);
    return true;
}

static bool add_nearest(void *arg, uint32_t number, double distance)
{
    struct search *search = arg;
    struct measure radius = search->test.filter.radius;
    return (!radius.known || distance <= radius.value) &&
           add_if_wanted(search, (struct rank){distance, number});
}

static void add_by_distance(struct search *search, const struct unit_set *candidates)
{
    struct rank *ranks = NULL;
    size_t count = 0;
    UNIT_SET_FOR_EACH (number, candidates) {
        struct location location;
        if (!is_wanted(search, number, &location))
            continue;
        ranks = arena_extend(&search->call->arena, ranks, count, sizeof *ranks);
        ranks[count++] = (struct rank){
            geo_distance(*search->test.filter.near, location.position->point), number};
    }
    ranks_sort(ranks, count);
    for (size_t i = 0; i < count && add_if_wanted(search, ranks[i]);)
        i++;
}

static void add_selected(const struct search *search, struct unit_set *set)
{
    const struct selection *who = &search->test.filter.who;
    struct targets targets = selection_targets(who);
    unit_set_add_targets(set, search->core, &targets, &search->call->arena);
    latest_visit_named(search->core->latest, who->aliases, unit_set_add, set);
    latest_visit_named(search->core->latest, who->labels, unit_set_add, set);
}

/* False if no index narrows the search. */
static bool find_candidates(const struct search *search, struct unit_set *set)
{
    const struct core *core = search->core;
    const struct location_filter *filter = &search->test.filter;
    const struct targets *reach = clearance_reach(&search->clearance, RIGHT_LOCATE);
    bool selects = !selection_is_empty(&filter->who), urgent = filter->emergency == EMERGENCY_ONLY;
    if (!selects && !urgent && reach->all && !filter->box)
        return false;
    *set = unit_set_make(core->units, &search->call->arena);
    if (selects) {
        add_selected(search, set);
    } else if (urgent) {
        latest_visit_marked(core->latest, NULL, unit_set_add, set);
    } else if (!reach->all) {
        unit_set_add_targets(set, core, reach, &search->call->arena);
        unit_set_add_person(set, core->units, &search->clearance.self);
    } else {
        point_index_visit_box(latest_points(core->latest), filter->box, unit_set_add, set);
    }
    return true;
}

static void run(struct search *search, const struct unit_set *among)
{
    const struct geo_point *near = search->test.filter.near;
    struct unit_set candidates = among ? *among : (struct unit_set){0};
    bool narrowed = among || find_candidates(search, &candidates);
    if (near && narrowed) {
        add_by_distance(search, &candidates);
    } else if (near) {
        point_index_visit_nearest(latest_points(search->core->latest), *near, add_nearest, search);
    } else {
        for (uint32_t number = search->from.number;; number++) {
            number = narrowed ? unit_set_next(&candidates, number) : number;
            if (number >= units_end(search->core->units) ||
                !add_if_wanted(search, (struct rank){0, number}))
                break;
        }
    }
}

enum status locations_find_among(struct core *core, struct call *call, const struct unit_set *units,
                                 const struct location_filter *filter, struct page_request request,
                                 struct location_page *page)
{
    struct search search = {.core = core, .call = call, .limit = request.limit, .page = page};
    *page = (struct location_page){0};
    if (request.cursor && !cursor_parse(request.cursor, &search.from))
        return fault_set(&call->fault, STATUS_INVALID, "cursor", "is not from this list");
    enum status status = location_test_init(&search.test, core, call, filter);
    if (status != STATUS_OK)
        return status;
    clearance_init(&search.clearance, core, &call->who);
    run(&search, units);
    const char *action = filter->for_export ? "location.export" : "location.read";
    struct targets asked = selection_targets(&search.test.filter.who);
    rights_note_refused(core, call, RIGHT_LOCATE, action, &asked, name_set_take(&search.withheld));
    audit_note_locations(core, call, action, page->items, page->count);
    location_test_release(&search.test);
    arena_free(&search.scratch);
    return STATUS_OK;
}

enum status locations_find(struct core *core, struct call *call,
                           const struct location_filter *filter, struct page_request request,
                           struct location_page *page)
{
    return locations_find_among(core, call, NULL, filter, request, page);
}
