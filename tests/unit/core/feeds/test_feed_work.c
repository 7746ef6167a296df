/* What feeds cost the loop, in counted work. */
#include "core/feeds/listener.h"

#include <stdio.h>

enum { UNITS = 6000, CONSOLES = 20 };

static void make_units(void)
{
    char id[40];
    for (int i = 0; i < UNITS; i++) {
        snprintf(id, sizeof id, "sip:unit%d@mc.example.org", i);
        report(id, (struct location){.position = AT(1, 2)});
    }
}

/* Runs one turn of core and one step of the store. Returns the work that was counted. */
static uint64_t turn(void)
{
    uint64_t before = world.core->scheduler.counted;
    core_run(world.core, world.now);
    fake_store_step(world.store, world.now);
    return world.core->scheduler.counted - before;
}

static void count_events(void *arg, struct delivery *delivery, time_ms now)
{
    *(size_t *)arg += delivery->count;
    delivery_finish(delivery, NULL, now);
}

static void never_ends(void *arg UNUSED, enum stream_ending ending UNUSED)
{
    fail();
}

/* Unlike open_stream, it leaves the first turn to the caller. */
static void open_consoles(struct stream *streams[CONSOLES], void *events)
{
    for (size_t i = 0; i < CONSOLES; i++) {
        struct stream_outlet outlet = {count_events, never_ends, events};
        assert_int_equal(streams_open(world.core->streams, as(SERVER), &(struct stream_request){0},
                                      outlet, &streams[i]),
                         STATUS_OK);
    }
}

static void close_consoles(struct stream *streams[CONSOLES])
{
    for (size_t i = 0; i < CONSOLES; i++)
        stream_close(streams[i]);
}

TEST(consoles_that_open_together_get_everything_in_short_turns)
{
    struct stream *streams[CONSOLES];
    size_t events = 0, turns = 0;
    make_units();
    open_consoles(streams, &events);
    for (; events < (size_t)CONSOLES * UNITS; turns++) {
        assert_in_range(turn(), 0, 2 * TURN_BUDGET);
        assert_in_range(turns, 0, UNITS);
    }
    assert_in_range(turns, (size_t)CONSOLES * UNITS / TURN_BUDGET, UNITS);
    close_consoles(streams);
}

TEST(an_emergency_does_not_wait_for_consoles_that_are_opening)
{
    struct stream *streams[CONSOLES];
    size_t events = 0;
    make_units();
    subscribe(ADMIN, (struct subscription){.events = 1U << EVENT_EMERGENCY});
    open_consoles(streams, &events);
    turn();
    struct report alarm = {.location = {.ids = STRINGS(ANNA), .emergency = true}};
    assert_int_equal(reports_submit(world.core->reports, as(SERVER), &alarm, 1), STATUS_PENDING);
    for (int turns = 0; turns < 4; turns++)
        turn();
    assert_int_equal(one.count, 1);
    assert_in_range(events, 0, UNITS);
    assert_string_equal(heard(&one), "anna:emergency-start");
    close_consoles(streams);
}

TEST(a_stream_gathers_routine_reports_but_no_emergency)
{
    struct stream *stream = open_stream(&one, SERVER, (struct stream_request){.gathering = SECOND});
    report(ANNA, (struct location){.position = AT(1, 2)});
    assert_string_equal(heard(&one), "anna@1");
    report(ANNA, (struct location){.position = AT(2, 2)});
    report(ANNA, (struct location){.position = AT(3, 2)});
    assert_string_equal(heard(&one), "");
    world_wait(SECOND);
    assert_string_equal(heard(&one), "anna@2 anna@3");
    report(ANNA, (struct location){.position = AT(4, 2)});
    report(BORIS, (struct location){.position = AT(5, 2), .emergency = true});
    assert_string_equal(heard(&one), "anna@4 boris@5 boris:emergency-start");
    stream_close(stream);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(consoles_that_open_together_get_everything_in_short_turns),
        LISTENING_TEST(an_emergency_does_not_wait_for_consoles_that_are_opening),
        LISTENING_TEST(a_stream_gathers_routine_reports_but_no_emergency),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
