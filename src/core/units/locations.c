/*
 * A search takes its candidates from the narrowest index at hand. It then works in rounds: each
 * ranks the first of the candidates that pass the filter, and pages are made from those. A unit
 * leaves the candidates when it is sent, so it comes once however it moves.
 */
#include "core/units/locations.h"

#include "core/audit.h"
#include "core/units/latest.h"
#include "core/units/unit_lookup.h"

#include <inttypes.h>
#include <string.h>

enum {
    /* A round by distance passes over all candidates, so it ranks many. */
    LONGEST_ROUND = 10000,

    /* A walk of the point index cannot yield. Past so many points, the search does without it. */
    MOST_NEAREST = 1500,
    MOST_IN_BOX = 20000,

    /* In the scheduler's units. */
    CANDIDATES_A_MICROSECOND = 8,
    VIEW_COST = 2,
};

struct location_search {
    struct task task;
    struct core *core;
    struct location_test test;
    struct rank from; /* the first that may be returned */
    size_t limit;
    struct unit_lookup candidates;
    bool is_sliced, has_begun;
    struct arena scratch;

    /* The page in the making. */
    struct call *call;
    size_t rows;
    struct location_page *page;
    struct clearance clearance; /* for one slice */

    /* A round keeps one rank more than its length, which tells where the rest begins. */
    struct round {
        size_t length, count, sent;
        uint32_t untested; /* NO_UNIT once the ranks are complete and in order */
        bool is_full;      /* so no rank past ranks[length] is needed */
        size_t visits;
    } round;
    struct rank *ranks;
    size_t capacity;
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

static void note_withheld(struct location_search *search, const struct unit *unit, time_ms now)
{
    const struct selection *who = &search->test.filter.who;
    struct location location;
    if ((who->labels.count || who->aliases.count) &&
        latest_view(search->core->latest, unit, now, &search->scratch, &location) &&
        selection_names_location(who, &location))
        unit_lookup_refuse(&search->candidates, location.ids.items[0]);
}

/* False unless the caller may see the unit, and it passes the filter. */
static bool view(struct location_search *search, uint32_t number, struct arena *arena,
                 struct location *location)
{
    struct core *core = search->core;
    const struct unit *unit = units_at(core->units, number);
    time_ms now = search->call->now;
    struct measure max_age = search->test.filter.max_age;
    if (!unit || (max_age.known && (double)latest_age(unit, now) > max_age.value * SECOND))
        return false;
    scheduler_count(&core->scheduler, VIEW_COST);
    struct person person;
    people_find(core, unit->owner, &person);
    arena_reset(&search->scratch);
    if (!clearance_allows(&search->clearance, RIGHT_LOCATE, &person)) {
        note_withheld(search, unit, now);
        return false;
    }
    return latest_view(core->latest, unit, now, arena, location) &&
           location_test_passes(&search->test, core, &person, location, latest_age(unit, now));
}

static bool may_work(const struct location_search *search, uint64_t cost)
{
    return !search->is_sliced || scheduler_allows(&search->core->scheduler, cost);
}

static bool gather(struct location_search *search)
{
    while (may_work(search, 1)) {
        if (!unit_lookup_step(&search->candidates, &search->clearance))
            return true;
    }
    return false;
}

static void add_rank_if_wanted(struct location_search *search, struct rank rank)
{
    struct round *round = &search->round;
    struct location location;
    if (compare_ranks(&rank, &search->from) < 0 ||
        !view(search, rank.number, &search->scratch, &location)) {
        unit_set_remove(&search->candidates.units, rank.number);
        return;
    }
    search->ranks = mem_grow(search->ranks, &search->capacity, round->count + 1, sizeof rank);
    search->ranks[round->count++] = rank;
}

static bool is_within_radius(const struct location_filter *filter, double distance)
{
    return !filter->radius.known || distance <= filter->radius.value;
}

static bool add_nearest(void *arg, uint32_t number, double distance)
{
    struct location_search *search = arg;
    struct round *round = &search->round;
    if (!is_within_radius(&search->test.filter, distance) || ++round->visits > MOST_NEAREST)
        return false;
    if (unit_set_has(&search->candidates.units, number))
        add_rank_if_wanted(search, (struct rank){distance, number});
    return round->count <= round->length;
}

static void begin_round(struct location_search *search)
{
    const struct geo_point *near = search->test.filter.near;
    struct round *round = &search->round;
    *round = (struct round){.length = search->rows, .untested = near ? 0 : search->from.number};
    if (!near)
        return;
    round->length = MAX_OF(search->rows, MIN_OF(search->limit, (size_t)LONGEST_ROUND));
    if (round->length >= MOST_NEAREST)
        return;
    point_index_visit_nearest(latest_points(search->core->latest), *near, add_nearest, search);
    if (round->visits > MOST_NEAREST)
        round->count = 0;
    else
        round->untested = NO_UNIT;
}

/* Sets the distance. False if the point index alone shows that the unit is in the wrong place. */
static bool place(const struct location_search *search, struct rank *rank)
{
    const struct location_filter *filter = &search->test.filter;
    struct geo_point point;
    if (!filter->near && !filter->box)
        return true;
    if (!point_index_get(latest_points(search->core->latest), rank->number, &point) ||
        (filter->box && !geo_box_contains(filter->box, point)))
        return false;
    rank->distance = filter->near ? geo_distance(*filter->near, point) : 0;
    return is_within_radius(filter, rank->distance);
}

static void keep_nearest(struct location_search *search)
{
    struct round *round = &search->round;
    ranks_sort(search->ranks, round->count);
    round->is_full = round->count > round->length;
    if (round->is_full)
        round->count = round->length + 1;
}

static void consider(struct location_search *search, uint32_t number)
{
    struct round *round = &search->round;
    struct rank rank = {0, number};
    if (!place(search, &rank))
        unit_set_remove(&search->candidates.units, number);
    else if (!round->is_full || compare_ranks(&rank, &search->ranks[round->length]) < 0)
        add_rank_if_wanted(search, rank);
    if (round->count / 2 > round->length)
        keep_nearest(search);
}

static bool rank_candidates(struct location_search *search)
{
    struct round *round = &search->round;
    const bool by_distance = search->test.filter.near != NULL;
    if (round->sent == round->length)
        begin_round(search);
    while (round->untested != NO_UNIT) {
        if (!may_work(search, ++round->visits % CANDIDATES_A_MICROSECOND == 0))
            return false;
        uint32_t number = unit_set_next(&search->candidates.units, round->untested);
        if (number == NO_UNIT || (!by_distance && round->count > round->length)) {
            round->untested = NO_UNIT;
            if (by_distance)
                keep_nearest(search);
        } else {
            consider(search, number);
            round->untested = number + 1;
        }
    }
    return true;
}

/* A page is made in one slice, since it points into core. Each unit may have changed by now. */
static void make_page(struct location_search *search)
{
    struct round *round = &search->round;
    struct call *call = search->call;
    struct location_page *page = search->page;
    const struct geo_point *near = search->test.filter.near;
    size_t rows = MIN_OF(search->rows, MIN_OF(round->count, round->length) - round->sent);
    *page = (struct location_page){arena_take(&call->arena, rows * sizeof *page->items),
                                   near ? arena_take(&call->arena, rows * sizeof(double)) : NULL};
    while (rows--) {
        uint32_t number = search->ranks[round->sent++].number;
        struct location *location = &page->items[page->count];
        unit_set_remove(&search->candidates.units, number);
        if (!view(search, number, &call->arena, location))
            continue;
        if (near)
            page->distances[page->count] = geo_distance(*near, location->position->point);
        page->count++;
    }
    if (round->sent < round->count)
        page->next = cursor_at(&call->arena, search->ranks[round->sent]);
    const char *action = search->test.filter.for_export ? "location.export" : "location.read";
    refusals_audit(&search->candidates.refused, search->core, call, action);
    audit_note_locations(search->core, call, action, page->items, page->count);
}

/* Returns whether the page is made. */
static bool work(struct location_search *search)
{
    clearance_init(&search->clearance, search->core, &search->call->who);
    if (!gather(search) || !rank_candidates(search))
        return false;
    make_page(search);
    return true;
}

static void step(struct task *task, time_ms now)
{
    struct location_search *search = CONTAINER_OF(task, struct location_search, task);
    struct call *call = search->call;
    enum status status = search->has_begun ? core_may_continue(search->core, call) : STATUS_OK;
    search->has_begun = true;
    call->now = now;
    if (status != STATUS_OK || work(search))
        call_finish(call, status, now);
    else
        task_start(&search->core->scheduler, task, WORK_BULK, call->who.id);
}

struct box_walk {
    const struct geo_box *box;
    struct unit_set *set;
    size_t count;
};

static bool may_enter(void *arg, const struct geo_box *bounds)
{
    const struct box_walk *walk = arg;
    return walk->count <= MOST_IN_BOX && geo_boxes_overlap(walk->box, bounds);
}

static void add_from_box(void *arg, uint32_t number)
{
    struct box_walk *walk = arg;
    walk->count++;
    unit_set_add(walk->set, number);
}

/* False if they are too many. */
static bool add_box(struct unit_set *set, const struct core *core, const struct geo_box *box)
{
    struct box_walk walk = {box, set};
    point_index_visit_where(latest_points(core->latest), may_enter, add_from_box, &walk);
    return walk.count <= MOST_IN_BOX;
}

static void add_all(struct unit_set *set)
{
    for (size_t i = 0; i * 64 < set->end; i++)
        set->words[i] = UINT64_MAX;
}

static void choose_candidates(struct location_search *search, const struct principal *who)
{
    const struct core *core = search->core;
    const struct location_filter *filter = &search->test.filter;
    struct unit_set *set = &search->candidates.units;
    struct clearance clearance;
    clearance_init(&clearance, core, who);
    if (!selection_is_empty(&filter->who)) {
        struct targets targets = selection_targets(&filter->who);
        unit_lookup_ask_for(&search->candidates, &targets);
        latest_visit_named(core->latest, filter->who.aliases, unit_set_add, set);
        latest_visit_named(core->latest, filter->who.labels, unit_set_add, set);
    } else if (filter->emergency == EMERGENCY_ONLY) {
        latest_visit_marked(core->latest, NULL, unit_set_add, set);
    } else if (!clearance_covers_all(&clearance, RIGHT_LOCATE)) {
        unit_lookup_take_reach(&search->candidates, &clearance);
    } else if (!filter->box || !add_box(set, core, filter->box)) {
        add_all(set);
    }
}

/* It has no candidates yet. */
static enum status search_new(struct core *core, struct call *call,
                              const struct location_filter *filter, struct page_request request,
                              struct location_search **search)
{
    struct rank from = {0};
    struct location_test test;
    if (request.cursor && !cursor_parse(request.cursor, &from))
        return fault_set(&call->fault, STATUS_INVALID, "cursor", "is not from this list");
    enum status status = location_test_init(&test, core, call, filter);
    if (status != STATUS_OK)
        return status;
    *search = mem_alloc(sizeof **search);
    **search = (struct location_search){{step}, core, test, from, request.limit};
    unit_lookup_init(&(*search)->candidates, core, RIGHT_LOCATE);
    return STATUS_OK;
}

enum status location_search_new(struct core *core, struct call *call,
                                const struct location_filter *filter, struct page_request request,
                                struct location_search **search)
{
    enum status status = search_new(core, call, filter, request, search);
    if (status == STATUS_OK)
        choose_candidates(*search, &call->who);
    return status;
}

/* The first slice is all that a short list needs, so it counts as a small query. */
enum status location_search_next(struct location_search *search, struct call *call, size_t rows,
                                 struct location_page *page)
{
    search->call = call;
    search->rows = rows;
    search->page = page;
    search->is_sliced = true;
    task_start(&search->core->scheduler, &search->task, search->has_begun ? WORK_BULK : WORK_QUERY,
               call->who.id);
    return STATUS_PENDING;
}

void location_search_free(struct location_search *search)
{
    if (!search)
        return;
    task_stop(&search->task);
    location_test_release(&search->test);
    unit_lookup_release(&search->candidates);
    arena_free(&search->scratch);
    free(search->ranks);
    free(search);
}

enum status locations_find_among(struct core *core, struct call *call, struct unit_set *units,
                                 const struct location_filter *filter, struct page_request request,
                                 struct location_page *page)
{
    struct location_search *search;
    *page = (struct location_page){0};
    enum status status = search_new(core, call, filter, request, &search);
    if (status != STATUS_OK)
        return status;
    if (units)
        search->candidates.units = *units;
    else
        choose_candidates(search, &call->who);
    search->call = call;
    search->rows = request.limit;
    search->page = page;
    work(search);
    location_search_free(search);
    return STATUS_OK;
}

enum status locations_find(struct core *core, struct call *call,
                           const struct location_filter *filter, struct page_request request,
                           struct location_page *page)
{
    return locations_find_among(core, call, NULL, filter, request, page);
}
