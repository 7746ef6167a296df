/* A radio's obedience, in simulated time. */
#include "lms-sim/cells.h"
#include "lms-sim/radio.h"
#include "unit.h"

#include <stdio.h>

#define START (20000 * DAY)
#define TRIGGERS(...)                                                                            \
    {                                                                                            \
        (const struct trigger[]){__VA_ARGS__}, COUNT_OF(((const struct trigger[]){__VA_ARGS__})) \
    }
#define SCENE(name) static void name(struct scene *scene)
#define PLAY(scene_function)                             \
    {                                                    \
#scene_function, play, NULL, NULL, &(struct cue) \
        {                                                \
            scene_function                               \
        }                                                \
    }

static const struct territory town = {{48.857, 2.352}, 1500};

struct heard {
    struct report report; /* without its texts */
    char causes[64];      /* its triggers or its request, each followed by a space */
    bool late;
};

struct scene {
    struct timers timers;
    struct airwaves airwaves;
    struct radio *radio;
    time_ms now;
    struct heard heard[4096];
    size_t count;
};

struct cue {
    void (*run)(struct scene *scene);
};

static void hear(void *arg, const struct radio *radio UNUSED, const struct report *report,
                 bool late)
{
    struct scene *scene = arg;
    assert_true(scene->count < COUNT_OF(scene->heard));
    assert_string_equal(report->label, "Radio 0007");
    struct heard *heard = &scene->heard[scene->count++];
    *heard = (struct heard){.report = *report, .late = late};
    int used = report->request_id ? sprintf(heard->causes, "%s ", report->request_id) : 0;
    STRINGS_FOR_EACH (id, report->triggers)
        used += sprintf(heard->causes + used, "%s ", id);
}

static void play(void **state)
{
    const struct cue *cue = *state;
    struct scene *scene = mem_alloc(sizeof *scene);
    scene->now = START;
    scene->airwaves = (struct airwaves){&scene->timers, town, 5 * SECOND, hear, scene};
    scene->radio = radio_new(&scene->airwaves, 7, 1, START);
    radio_switch_on(scene->radio, SECOND, START);
    cue->run(scene);
    radio_free(scene->radio);
    timers_free(&scene->timers);
    free(scene);
}

static void run_until(struct scene *scene, int seconds)
{
    scene->now = START + seconds * SECOND;
    while (timers_next(&scene->timers) <= scene->now)
        timers_run(&scene->timers, timers_next(&scene->timers));
}

static void configure(struct scene *scene, bool update, struct orders orders)
{
    assert_int_equal(radio_configure(scene->radio, &orders, update, scene->now, NULL), STATUS_OK);
}

/* "10:r1 30:p " is a report at 10 s for the request r1, and one at 30 s for the trigger p. */
static void expect_heard(const struct scene *scene, const char *expected)
{
    char text[512] = "";
    int used = 0;
    for (const struct heard *heard = scene->heard; heard < scene->heard + scene->count; heard++)
        used += snprintf(text + used, sizeof text - (size_t)used, "%g:%s%s",
                         (double)(heard->report.measured_at - START) / SECOND,
                         heard->report.emergency ? "!" : "", *heard->causes ? heard->causes : " ");
    assert_string_equal(text, expected);
}

SCENE(reports_by_default_until_told_to_stop)
{
    run_until(scene, 12);
    configure(scene, false, (struct orders){0});
    run_until(scene, 100);
    expect_heard(scene, "1:DEFAULT 6:DEFAULT 11:DEFAULT ");
}

SCENE(ts_36_579_on_demand_location_request)
{
    configure(
        scene, false,
        (struct orders){{CONTENT_POSITION, 0, 20 * SECOND, TRIGGERS({"p", TRIGGER_PERIODIC, 15})}});
    run_until(scene, 10);
    radio_answer(scene->radio, "r1", scene->now);
    run_until(scene, 35);
    configure(scene, false, (struct orders){{CONTENT_SERVING_CELL, 1, 20 * SECOND}});
    radio_answer(scene->radio, "r2", scene->now);
    run_until(scene, 200);
    expect_heard(scene, "10:r1 30:p 35:r2 ");
    assert_int_equal(scene->heard[1].report.contents, CONTENT_POSITION);
    assert_int_equal(scene->heard[2].report.contents, CONTENT_SERVING_CELL);
    assert_int_equal(scene->heard[2].report.neighbours, 1);
}

SCENE(an_update_adds_and_replaces_by_id)
{
    configure(scene, false,
              (struct orders){{CONTENT_POSITION, 0, 2 * SECOND,
                               TRIGGERS({"a", TRIGGER_PERIODIC, 10}, {"b", TRIGGER_PERIODIC, 4})}});
    configure(scene, true,
              (struct orders){{CONTENT_SERVING_CELL, 0, 0,
                               TRIGGERS({"b", TRIGGER_PERIODIC, 10}, {"c", TRIGGER_CONFIGURED})}});
    run_until(scene, 22);
    expect_heard(scene, "2:c 12:a b 22:a b ");
    assert_int_equal(scene->heard[0].report.contents, CONTENT_POSITION | CONTENT_SERVING_CELL);
}

SCENE(too_many_triggers_change_nothing)
{
    struct trigger many[ORDERS_MAX_TRIGGERS + 1];
    for (size_t i = 0; i < COUNT_OF(many); i++)
        many[i] = (struct trigger){"t", TRIGGER_PERIODIC, 1};
    const struct orders orders = {.emergency.triggers = {many, COUNT_OF(many)}};
    assert_int_equal(radio_configure(scene->radio, &orders, false, START, NULL), STATUS_INVALID);
    run_until(scene, 6);
    expect_heard(scene, "1:DEFAULT 6:DEFAULT ");
}

SCENE(an_emergency_has_its_own_settings)
{
    configure(
        scene, false,
        (struct orders){{CONTENT_POSITION, 0, 20 * SECOND, TRIGGERS({"n", TRIGGER_PERIODIC, 30})},
                        {CONTENT_VELOCITY, 0, SECOND, TRIGGERS({"e", TRIGGER_PERIODIC, 2})}});
    run_until(scene, 5);
    radio_set_emergency(scene->radio, true, scene->now);
    run_until(scene, 10);
    radio_set_emergency(scene->radio, false, scene->now);
    run_until(scene, 45);
    expect_heard(scene, "5:! 7:!e 9:!e 10: 40:n ");
    assert_int_equal(scene->heard[1].report.contents, CONTENT_VELOCITY);
}

SCENE(reports_after_each_distance)
{
    configure(scene, false,
              (struct orders){{0, 0, SECOND, TRIGGERS({"d", TRIGGER_DISTANCE, 100})}});
    run_until(scene, 3600);
    assert_true(scene->count > 20);
    for (size_t i = 1; i < scene->count; i++) {
        const struct geo_point here = scene->heard[i].report.fix.point;
        assert_in_range(geo_distance(scene->heard[i - 1].report.fix.point, here), 100, 125);
        assert_true(geo_distance(town.centre, here) < 2 * town.radius);
    }
}

SCENE(reports_each_new_cell_but_not_within_the_interval)
{
    configure(scene, false, (struct orders){{0, 0, MINUTE, TRIGGERS({"c", TRIGGER_CELL_CHANGE})}});
    run_until(scene, 20000);
    assert_true(scene->count > 10);
    for (size_t i = 1; i < scene->count; i++) {
        const struct report *before = &scene->heard[i - 1].report, *now = &scene->heard[i].report;
        assert_int_not_equal(cell_at(before->fix.point), cell_at(now->fix.point));
        assert_true(now->measured_at - before->measured_at >= MINUTE);
    }
}

SCENE(entry_and_exit_alternate_beyond_the_borders)
{
    const double border = town.centre.lat, metres_in_degree = GEO_EARTH_RADIUS * GEO_DEGREE;
    const struct zone north = {
        .kind = ZONE_POLYGON,
        .corners = {{border, 2.3}, {border, 2.404}, {49, 2.404}, {49, 2.3}},
        .corner_count = 4,
        .inner_border = 30,
        .outer_border = 60,
    };
    configure(scene, false,
              (struct orders){
                  {0, 0, SECOND,
                   TRIGGERS({"in", TRIGGER_ENTER, 0, &north}, {"out", TRIGGER_EXIT, 0, &north})}});
    run_until(scene, 40000);
    assert_true(scene->count > 4);
    for (size_t i = 1; i < scene->count; i++) {
        const double depth = (scene->heard[i].report.fix.point.lat - border) * metres_in_degree;
        assert_string_equal(scene->heard[i].causes, depth > 0 ? "in " : "out ");
        assert_string_not_equal(scene->heard[i].causes, scene->heard[i - 1].causes);
        assert_true(depth > 0 ? depth > 28 && depth < 57 : depth < -58 && depth > -87);
    }
}

SCENE(late_reports_keep_their_times_and_emergencies_survive)
{
    radio_set_covered(scene->radio, false);
    radio_set_emergency(scene->radio, true, scene->now);
    radio_set_emergency(scene->radio, false, scene->now);
    run_until(scene, 1000);
    assert_int_equal(scene->count, 0);
    radio_set_covered(scene->radio, true);
    assert_int_equal(scene->count, RADIO_BACKLOG);
    assert_true(scene->heard[0].late);
    assert_int_equal(scene->heard[0].report.measured_at, START + 1000 * SECOND);
    assert_int_equal(scene->heard[1].report.measured_at, START + 995 * SECOND);
    assert_true(scene->heard[RADIO_BACKLOG - 1].report.emergency);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PLAY(reports_by_default_until_told_to_stop),
        PLAY(ts_36_579_on_demand_location_request),
        PLAY(an_update_adds_and_replaces_by_id),
        PLAY(too_many_triggers_change_nothing),
        PLAY(an_emergency_has_its_own_settings),
        PLAY(reports_after_each_distance),
        PLAY(reports_each_new_cell_but_not_within_the_interval),
        PLAY(entry_and_exit_alternate_beyond_the_borders),
        PLAY(late_reports_keep_their_times_and_emergencies_survive),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
