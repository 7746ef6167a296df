/* Who sees an area and its events, and who may change it. */
#include "core/areas/audience.h"
#include "core/clients/configurations/configurations.h"
#include "core/feeds/listener.h"

#define DAY_SHIFT USER("sip:day@police.example.org")
#define NIGHT_SHIFT USER("sip:night@police.example.org")
#define FIRE USER("sip:desk@fire.example.org")

#define CIRCLE(lat) .parts = {&(struct area_part){&(struct geo_point){lat, 2}, 1000}, 1}
#define POLICE (&(struct targets){.groups = STRINGS("police-desks")})
#define EVERYONE (&(struct targets){.all = true})

static enum status put(struct principal who, struct area area)
{
    const struct area *stored;
    return areas_put(world.core->areas, as(who), &area, 1, AREA_CREATE_OR_REPLACE, &stored);
}

static enum status remove_cordon(struct principal who)
{
    return areas_remove(world.core->areas, as(who), STRINGS("cordon"));
}

static size_t count_areas(struct principal who)
{
    struct page page;
    assert_ok(areas_list(world.core->areas, as(who), WHOLE, &page));
    return page.count;
}

static void stand(double lat)
{
    report(ANNA, (struct location){.position = AT(lat, 2)});
}

static void draw_covert_cordon(void)
{
    const struct user_rights rights = {
        .locate.all = true, .configure.all = true, .subscribe = true};
    STRINGS_FOR_EACH (id, STRINGS(DAY_SHIFT.id, NIGHT_SHIFT.id, FIRE.id))
        put_user((struct user){id, .rights = &rights});
    put_member_list(world.core->groups, "police-desks", STRINGS(DAY_SHIFT.id, NIGHT_SHIFT.id));
    assert_ok(put(DAY_SHIFT, (struct area){"cordon", CIRCLE(48), .shared_with = POLICE}));
}

static const char *replayed_to(struct principal who)
{
    struct stream *stream = open_stream(
        &one, who, (struct stream_request){.events = 1U << EVENT_AREA, .resumes = true});
    world_wait(SECOND);
    const char *text = heard(&one);
    stream_close(stream);
    return text;
}

TEST(an_area_does_not_exist_for_those_with_whom_it_is_not_shared)
{
    draw_covert_cordon();
    struct areas *areas = world.core->areas;
    const struct area *area;
    const char *id;
    assert_int_equal(count_areas(FIRE), 0);
    assert_ends(STATUS_NOT_FOUND, areas_get(areas, as(FIRE), "cordon", &area));
    assert_ends(STATUS_NOT_FOUND,
                areas_list_inside(areas, as(FIRE), "cordon", WHOLE, &(struct location_page){0}));
    assert_ends(STATUS_NOT_FOUND, remove_cordon(FIRE));
    assert_ends(STATUS_CONFLICT, put(FIRE, (struct area){"cordon", CIRCLE(48)}));
    struct subscription watch = {.areas = STRINGS("cordon"), .callback = "one:"};
    assert_ends(STATUS_INVALID,
                subscriptions_create(world.core->subscriptions, as(FIRE), &watch, &id));
    assert_int_equal(count_areas(NIGHT_SHIFT), 1);
    struct principal claiming = FIRE;
    claiming.groups = STRINGS("police-desks");
    assert_int_equal(count_areas(claiming), 1);
    struct principal scoped = SERVER;
    scoped.scope = &(struct scope){.targets.all = true, .actions = ~0U};
    assert_int_equal(count_areas(scoped), 0);
    assert_int_equal(count_areas(SERVER), 1);
}

TEST(editors_change_and_delete_it_and_a_redraw_keeps_its_sharing)
{
    draw_covert_cordon();
    assert_ends(STATUS_FORBIDDEN, remove_cordon(NIGHT_SHIFT));
    assert_ok(put(DAY_SHIFT, (struct area){"cordon", CIRCLE(48), .editors = POLICE}));
    assert_ok(put(NIGHT_SHIFT, (struct area){"cordon", CIRCLE(49)}));
    listeners_restart(SECOND);
    assert_int_equal(count_areas(FIRE), 0);
    assert_ok(remove_cordon(NIGHT_SHIFT));
}

TEST(its_events_stay_private_after_it_is_deleted_and_its_id_is_used_again)
{
    draw_covert_cordon();
    open_stream(&two, FIRE, (struct stream_request){.events = 1U << EVENT_AREA});
    stand(48);
    assert_ok(remove_cordon(DAY_SHIFT));
    assert_ok(put(FIRE, (struct area){"cordon", CIRCLE(48)}));
    stand(40);
    assert_string_equal(heard(&two), "anna:area-exit");
    listeners_restart(SECOND);
    assert_string_equal(replayed_to(FIRE), "anna:area-exit");
    assert_string_equal(replayed_to(NIGHT_SHIFT), "anna:area-enter :area-ended anna:area-exit");
}

TEST(its_events_stay_private_once_it_is_forgotten)
{
    draw_covert_cordon();
    stand(48);
    for (int i = 0; i <= DELETED_AREAS_KEPT; i++) {
        remove_cordon(DAY_SHIFT);
        put(DAY_SHIFT, (struct area){"cordon", CIRCLE(48), .shared_with = POLICE});
    }
    world_settle();
    assert_int_equal(fake_store_count_records(world.store, "deleted-areas"), DELETED_AREAS_KEPT);
    assert_string_equal(replayed_to(FIRE), "");
}

TEST(a_queued_event_is_withheld_once_the_area_is_no_longer_shared)
{
    draw_covert_cordon();
    assert_ok(put(DAY_SHIFT, (struct area){"cordon", CIRCLE(48), .shared_with = EVERYONE}));
    subscribe(FIRE, (struct subscription){.areas = STRINGS("cordon")});
    one.mood = LISTENER_HANGS;
    stand(48);
    stand(40);
    assert_ok(put(DAY_SHIFT, (struct area){"cordon", CIRCLE(48), .shared_with = POLICE}));
    listener_recover(&one);
    assert_string_equal(heard(&one), "anna:area-enter");
}

TEST(a_configuration_has_the_borders_only_of_areas_that_its_owner_sees)
{
    draw_covert_cordon();
    assert_ok(put(DAY_SHIFT, (struct area){"cordon", CIRCLE(48), .shared_with = EVERYONE}));
    const struct configuration *stored;
    assert_ok(configurations_create(
        world.core->configurations, as(FIRE),
        &(struct configuration){.targets.ids = STRINGS(ANNA), .entering = STRINGS("cordon")},
        &stored));
    assert_int_equal(stored->normal.triggers.count, 1);
    assert_ok(put(DAY_SHIFT, (struct area){"cordon", CIRCLE(49), .shared_with = POLICE}));
    assert_ok(configurations_get(world.core->configurations, as(FIRE), stored->id, &stored));
    assert_int_equal(stored->normal.triggers.count, 0);
    assert_ok(configurations_create(
        world.core->configurations, as(NIGHT_SHIFT),
        &(struct configuration){.targets.ids = STRINGS(ANNA), .entering = STRINGS("cordon")},
        &stored));
    assert_int_equal(stored->normal.triggers.count, 1);
}

TEST(a_stream_cannot_name_a_fence)
{
    draw_covert_cordon();
    const char *id =
        subscribe(DAY_SHIFT, (struct subscription){.fences = {&(struct area){CIRCLE(48)}, 1}});
    struct stream *stream;
    struct stream_request request = {.areas = STRINGS(fence_id(&one.arena, id, 0))};
    assert_int_equal(
        streams_open(world.core->streams, as(FIRE), &request, (struct stream_outlet){0}, &stream),
        STATUS_INVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LISTENING_TEST(an_area_does_not_exist_for_those_with_whom_it_is_not_shared),
        LISTENING_TEST(editors_change_and_delete_it_and_a_redraw_keeps_its_sharing),
        LISTENING_TEST(its_events_stay_private_after_it_is_deleted_and_its_id_is_used_again),
        LISTENING_TEST(its_events_stay_private_once_it_is_forgotten),
        LISTENING_TEST(a_queued_event_is_withheld_once_the_area_is_no_longer_shared),
        LISTENING_TEST(a_configuration_has_the_borders_only_of_areas_that_its_owner_sees),
        LISTENING_TEST(a_stream_cannot_name_a_fence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
