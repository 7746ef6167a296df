/*
 * The point index gives the candidates, each of them is tested, and pages are then taken from those
 * that remain. Only the nearest few are sorted, so a search holds little but a bit for each unit.
 */
#include "core/units/range_search.h"

#include "core/audit.h"
#include "core/journal.h"
#include "core/units/latest.h"
#include "core/units/unit_set.h"
#include "core/users/rights.h"
#include "geo/shape.h"

/* In the scheduler's units. */
enum { CANDIDATES_A_MICROSECOND = 32, VIEW_COST = 2 };

struct range_search {
    struct task task;
    struct core *core;
    struct call *call;
    struct range range;
    struct circle_range circle; /* the range, if it has no `admits` */
    struct location_page *page;
    struct arena arena, page_arena;
    int64_t begun_at_seq;

    struct unit_set units; /* the candidates; once tested, those that are still to be sent */
    size_t circles_done;
    uint32_t untested, unsent; /* where in `units` each of those goes on */
    struct rank *nearest;
    size_t nearest_count, nearest_capacity, nearest_sent;
};

static void add_candidate(void *arg, uint32_t number)
{
    struct range_search *search = arg;
    if (number % CANDIDATES_A_MICROSECOND == 0)
        scheduler_count(&search->core->scheduler, 1);
    if (number < search->units.end)
        unit_set_add(&search->units, number);
}

static struct geo_box box_around(struct circle_range circle)
{
    struct geo_box box = {-180, -90, 180, 90};
    struct shape *shape;
    struct fault too_wide;
    if (shape_new_circle(&shape, circle.centre, circle.radius + 1, &too_wide) == STATUS_OK)
        box = shape_box(shape);
    shape_free(shape);
    return box;
}

static bool gather_candidates(struct range_search *search)
{
    for (; search->circles_done < search->range.circle_count; search->circles_done++) {
        if (!scheduler_allows(&search->core->scheduler, 1))
            return false;
        struct geo_box box = box_around(search->range.circles[search->circles_done]);
        point_index_visit_box(latest_points(search->core->latest), &box, add_candidate, search);
    }
    return true;
}

/* False unless the unit has a position that the caller may see. */
static bool view(struct range_search *search, const struct clearance *clearance,
                 const struct unit *unit, time_ms now, struct location *location)
{
    return unit && clearance_allows_id(clearance, RIGHT_LOCATE, unit->owner) &&
           latest_view(search->core->latest, unit, now, &search->page_arena, location) &&
           location->position;
}

static bool is_in_range(const struct range_search *search, const struct unit *unit,
                        struct geo_point point)
{
    return search->range.admits
               ? search->range.admits(search->range.arg, unit, point)
               : geo_distance(search->circle.centre, point) <= search->circle.radius;
}

static void keep_nearest(struct range_search *search)
{
    ranks_sort(search->nearest, search->nearest_count);
    search->nearest_count = MIN_OF(search->nearest_count, (size_t)RANGE_NEAREST_FIRST);
}

static void rank_unit(struct range_search *search, uint32_t number, struct geo_point point)
{
    if (search->nearest_count == 2 * (size_t)RANGE_NEAREST_FIRST)
        keep_nearest(search);
    search->nearest = mem_grow(search->nearest, &search->nearest_capacity,
                               search->nearest_count + 1, sizeof *search->nearest);
    search->nearest[search->nearest_count++] =
        (struct rank){geo_distance(search->circle.centre, point), number};
}

static bool test_candidates(struct range_search *search, const struct clearance *clearance,
                            time_ms now)
{
    if (search->untested == NO_UNIT)
        return true;
    for (uint32_t number; (number = unit_set_next(&search->units, search->untested)) != NO_UNIT;) {
        if (!scheduler_allows(&search->core->scheduler, VIEW_COST + search->range.cost))
            return false;
        search->untested = number + 1;
        const struct unit *unit = units_at(search->core->units, number);
        struct location location;
        arena_reset(&search->page_arena);
        if (!view(search, clearance, unit, now, &location) ||
            !is_in_range(search, unit, location.position->point))
            unit_set_remove(&search->units, number);
        else if (!search->range.admits)
            rank_unit(search, number, location.position->point);
    }
    search->untested = NO_UNIT;
    keep_nearest(search);
    return true;
}

static uint32_t next_to_send(struct range_search *search)
{
    if (search->nearest_sent < search->nearest_count)
        return search->nearest[search->nearest_sent++].number;
    return search->unsent = unit_set_next(&search->units, search->unsent);
}

/* A page is made in one slice, since it points into core. */
static void fill_page(struct range_search *search, const struct clearance *clearance, time_ms now)
{
    struct core *core = search->core;
    struct location_page *page = search->page;
    arena_reset(&search->page_arena);
    *page = (struct location_page){
        arena_take(&search->page_arena, RANGE_PAGE_ROWS * sizeof *page->items)};
    uint32_t number;
    for (size_t i = 0; i < RANGE_PAGE_ROWS && (number = next_to_send(search)) != NO_UNIT; i++) {
        unit_set_remove(&search->units, number);
        scheduler_count(&core->scheduler, VIEW_COST);
        const struct unit *unit = units_at(core->units, number);
        struct location *location = &page->items[page->count];
        if (view(search, clearance, unit, now, location) &&
            (unit->fix_seq <= search->begun_at_seq ||
             is_in_range(search, unit, location->position->point)))
            page->count++;
    }
    page->next = unit_set_next(&search->units, search->unsent) != NO_UNIT ? "" : NULL;
    struct call auditing = {search->call->who, now}; /* so that the caller's arena does not grow */
    audit_note_locations(core, &auditing, "location.read", page->items, page->count);
    arena_free(&auditing.arena);
}

static void step(struct task *task, time_ms now)
{
    struct range_search *search = CONTAINER_OF(task, struct range_search, task);
    struct call *call = search->call;
    enum status status = search->circles_done ? core_may_continue(search->core, call) : STATUS_OK;
    struct clearance clearance;
    clearance_init(&clearance, search->core, &call->who);
    bool tested = status == STATUS_OK && gather_candidates(search) &&
                  test_candidates(search, &clearance, now);
    if (tested)
        fill_page(search, &clearance, now);
    if (status != STATUS_OK || (tested && (search->page->count || !search->page->next)))
        call_finish(call, status, now);
    else
        task_start(&search->core->scheduler, task, WORK_BULK, call->who.id);
}

struct range_search *range_search_new(struct core *core, struct call *call, struct range range)
{
    struct range_search *search = mem_alloc(sizeof *search);
    *search = (struct range_search){{step}, core, call, range};
    search->begun_at_seq = journal_settled_seq(core->journal);
    search->units = unit_set_make(core->units, &search->arena);
    return search;
}

enum status range_search_around(struct core *core, struct call *call, struct circle_range circle,
                                struct range_search **search)
{
    struct location_test test;
    enum status status = location_test_init(
        &test, core, call,
        &(struct location_filter){.near = &circle.centre, .radius = MEASURE(circle.radius)});
    if (status != STATUS_OK)
        return status;
    location_test_release(&test);
    *search = range_search_new(core, call, (struct range){.circle_count = 1});
    (*search)->circle = circle;
    (*search)->range.circles = &(*search)->circle;
    return STATUS_OK;
}

/* The first slice is all that a small range needs, so it counts as a small query. */
enum status range_search_next(struct range_search *search, struct location_page *page)
{
    search->page = page;
    task_start(&search->core->scheduler, &search->task,
               search->circles_done ? WORK_BULK : WORK_QUERY, search->call->who.id);
    return STATUS_PENDING;
}

void range_search_free(struct range_search *search)
{
    if (!search)
        return;
    task_stop(&search->task);
    if (search->range.release)
        search->range.release(search->range.arg);
    arena_free(&search->arena);
    arena_free(&search->page_arena);
    free(search->nearest);
    free(search);
}
