/* What we write is read back as it was meant. The integration tests hold it against the schemas. */
#include "mcx/bodies.h"
#include "mcx/configuration_reader.h"
#include "mcx/configuration_writer.h"
#include "mcx/outbox.h"
#include "mcx/report_reader.h"
#include "mcx/report_writer.h"
#include "unit.h"

#include <string.h>

#define POINT                                                                            \
    "<longitude><threebytes>93206</threebytes></longitude><latitude><threebytes>4473924" \
    "</threebytes></latitude>"

static const char *written(const struct xml_node *root)
{
    struct buf out = {0};
    xml_node_write(&out, root);
    const char *text = arena_strdup(root->arena, buf_text(&out));
    buf_free(&out);
    return text;
}

static const struct xml_element *parse(struct mcx_document *document, struct bodies *bodies,
                                       const char *text)
{
    assert_int_equal(bodies_parse(document, bodies, MCX_LOCATION_BODY, span_of(text)), STATUS_OK);
    return document->root->children;
}

static struct mcx_losses read_criteria(struct client_configuration *read, struct bodies *bodies,
                                       const char *criteria)
{
    struct mcx_document document;
    const char *text = arena_printf(&bodies->arena,
                                    "<location-info><Configuration><TriggeringCriteria>%s"
                                    "</TriggeringCriteria></Configuration></location-info>",
                                    criteria);
    return mcx_configuration_read(read, &document, parse(&document, bodies, text));
}

static const char *value_for(enum trigger_type type, uint64_t chance)
{
    switch (type) {
    case TRIGGER_ENTER_CELL:
    case TRIGGER_EXIT_CELL:
        return chance & 1 ? "001010-F00012B" : "310260-8000000A1";
    case TRIGGER_ENTER_TRACKING_AREA:
    case TRIGGER_EXIT_TRACKING_AREA:
        return "001010-80A1";
    case TRIGGER_ENTER_NR_TRACKING_AREA:
    case TRIGGER_EXIT_NR_TRACKING_AREA:
    case TRIGGER_ENTER_MBS_FSA:
    case TRIGGER_EXIT_MBS_FSA:
    case TRIGGER_ENTER_PLMN:
    case TRIGGER_EXIT_PLMN:
        return "001010";
    case TRIGGER_ENTER_MBMS_SA:
    case TRIGGER_EXIT_MBMS_SA:
    case TRIGGER_ENTER_MBSFN_AREA:
    case TRIGGER_EXIT_MBSFN_AREA:
        return "255";
    default:
        return NULL;
    }
}

static struct trigger random_trigger(enum trigger_type type, const char *id, uint64_t *seed)
{
    static const struct geo_point corners[] = {{0, 0}, {45, 0}, {0, 45}};
    static const struct trigger_area area = {.corners = {corners, 3}, .margin = 9};
    static const struct adaptive_rule rule = {{true, 1}, {true, 2}, {true, 3}, {true, 4}};
    int64_t amount = 1 + (int64_t)(test_random(seed) % 100000);
    return (struct trigger){
        id,
        type,
        .seconds = type == TRIGGER_PERIODIC ? amount : 0,
        .metres = type == TRIGGER_DISTANCE ? amount : 0,
        .value = value_for(type, test_random(seed)),
        .area = type == TRIGGER_ENTER_AREA || type == TRIGGER_EXIT_AREA ? &area : NULL,
        .adaptive = type == TRIGGER_ADAPTIVE ? &rule : NULL,
        .inactive = type == TRIGGER_ADAPTIVE && amount & 1 ? &rule : NULL,
    };
}

static struct reporting random_reporting(struct arena *arena, uint64_t *seed)
{
    struct trigger *items = NULL;
    size_t count = 0;
    for (enum trigger_type type = TRIGGER_PERIODIC; type < TRIGGER_TYPE_COUNT; type++) {
        for (uint64_t times = test_random(seed) % (value_for(type, 0) ? 4 : 2); times; times--) {
            items = arena_extend(arena, items, count, sizeof *items);
            items[count] = random_trigger(type, arena_printf(arena, "<\"ü&%zu", count), seed);
            count++;
        }
    }
    return (struct reporting){1 + (unsigned)(test_random(seed) % 511),
                              1 + (int64_t)(test_random(seed) % 60),
                              {items, count}};
}

static void assert_same_trigger(const struct trigger *read, const struct trigger *sent)
{
    assert_int_equal(read->type, sent->type);
    assert_int_equal(read->seconds, sent->seconds);
    assert_int_equal(read->metres, sent->metres);
    assert_true(text_equals(read->value, sent->value));
    assert_int_equal(!read->inactive, !sent->inactive);
    if (sent->adaptive)
        assert_true(read->adaptive->min_distance.value == 2 &&
                    read->adaptive->persistence.value == 3);
    if (sent->area) {
        assert_int_equal(read->area->margin, sent->area->margin);
        assert_int_equal(read->area->corners.count, 3);
        assert_true(read->area->corners.items[1].lat == 45 &&
                    read->area->corners.items[2].lon == 45);
    }
}

static void assert_same_reporting(const struct reporting *read, const struct reporting *sent)
{
    assert_int_equal(read->report, sent->report);
    assert_int_equal(read->min_interval, sent->min_interval);
    size_t matches = 0;
    for (size_t i = 0; i < read->triggers.count; i++) {
        for (size_t j = 0; j < sent->triggers.count; j++) {
            if (text_equals(read->triggers.items[i].id, sent->triggers.items[j].id)) {
                assert_same_trigger(&read->triggers.items[i], &sent->triggers.items[j]);
                matches++;
            }
        }
    }
    assert_int_equal(matches, sent->triggers.count);
    assert_int_equal(read->triggers.count, sent->triggers.count);
}

static void any_configuration_is_read_back(void **state)
{
    struct bodies *bodies = *state;
    uint64_t seed = 24379;
    for (size_t round = 0; round < 90; round++, arena_reset(&bodies->arena)) {
        const struct mcx_service *service = &mcx_services[round % MCX_SERVICE_COUNT];
        struct client_configuration read, sent = {round & 1 ? SCOPE_UPDATE : SCOPE_FULL};
        sent.normal = random_reporting(&bodies->arena, &seed);
        sent.emergency = random_reporting(&bodies->arena, &seed);
        struct xml_node *root = xml_node_new(&bodies->arena, service, MCX_LOCATION_BODY);
        mcx_configuration_write(root, service, &sent);

        struct mcx_document document;
        const struct xml_element *element = parse(&document, bodies, written(root));
        assert_int_equal(mcx_configuration_read(&read, &document, element).count, 0);
        assert_ptr_equal(document.service, service);
        assert_int_equal(read.scope, sent.scope);
        assert_same_reporting(&read.normal, &sent.normal);
        assert_same_reporting(&read.emergency, &sent.emergency);
    }
}

static void arcs_become_circles_and_polygons(void **state)
{
    static const char form[] =
        "<EnterSpecificAreaType><GeographicalArea><EllipsoidArcArea><Center>" POINT "</Center>"
        "<Radius>1000</Radius><OffsetAngle>45</OffsetAngle><IncludedAngle>%d</IncludedAngle>"
        "</EllipsoidArcArea></GeographicalArea></EnterSpecificAreaType>";
    struct bodies *bodies = *state;
    const struct geo_point centre = {48, 2};
    struct client_configuration read;
    read_criteria(&read, bodies, arena_printf(&bodies->arena, form, 179));
    const struct trigger_area *area = read.normal.triggers.items[0].area;
    assert_true(geo_distance(*area->centre, centre) < 3 && area->radius == 1000);

    read_criteria(&read, bodies, arena_printf(&bodies->arena, form, 44));
    struct shape *sector;
    area = read.normal.triggers.items[0].area;
    assert_int_equal(shape_new_polygon(&sector, &area->corners, 1, OUTLINE_MAX_CORNERS, NULL),
                     STATUS_OK);
    for (int bearing = 5; bearing < 360; bearing += 10)
        assert_int_equal(shape_contains(sector, geo_destination(centre, bearing, 980)),
                         bearing > 90 && bearing < 180);
    shape_free(sector);
}

static void unreadable_criteria_are_named(void **state)
{
    static const char *const cases[][2] = {
        {"<PeriodicReport>soon</PeriodicReport>", "PeriodicReport is not a whole number"},
        {"<EnterSpecificCell>001</EnterSpecificCell>", "is not 6 digits and 28 bits"},
        {"<AdaptiveTrigger><MinPeriod>-1</MinPeriod></AdaptiveTrigger>", "MinPeriod is not"},
        {"<ExitSpecificAreaType><Corner/></ExitSpecificAreaType>", "Corner needs both"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct client_configuration read;
        struct mcx_losses losses = read_criteria(&read, *state, cases[i][0]);
        assert_int_equal(losses.count, 1);
        assert_non_null(strstr(losses.cause, cases[i][1]));
    }
}

static const char *report_of(struct bodies *bodies, const struct location *location)
{
    struct xml_node *root = xml_node_new(&bodies->arena, mcx_services, MCX_LOCATION_BODY);
    struct xml_node *report = mcx_report_write(root, mcx_services, location->ids.items[0],
                                               location->triggers, location->emergency);
    mcx_location_write(report, location);
    mcx_label_write(report, location->initial_label);
    return written(root);
}

static void report_is_read_back(void **state)
{
    struct bodies *bodies = *state;
    static const int64_t sais[] = {2, 65535};
    const struct location sent = {
        .ids = STRINGS("sip:anna@mc.example.org"),
        .aliases = STRINGS("sip:driver@rail.example.org"),
        .initial_label = " <Pump> & \"2\"\r\x01\xEF\xBF\xBF",
        .emergency = true,
        .measured_at = 9000,
        .received_at = 9000,
        .triggers = STRINGS("a", "b"),
        .position = &(struct position){.point = {-45, -90},
                                       .altitude = MEASURE(99999),
                                       .horizontal_accuracy = MEASURE(9),
                                       .speed = MEASURE(10),
                                       .bearing = MEASURE(270),
                                       .measured_at = 5000},
        .network = {"001010-F00012B",
                    "310260-8000000A1",
                    STRINGS("001010-0000001", "001010-000000002"),
                    {sais, 2},
                    MEASURE(0),
                    STRINGS("00AB12"),
                    INTER_RAT_LTE_MBMS_TO_5G_MBS},
    };
    struct mcx_document document;
    struct location read;
    const struct xml_element *element = parse(&document, bodies, report_of(bodies, &sent));
    assert_int_equal(mcx_report_read(&read, &document, element).count, 0);

    assert_string_equal(read.ids.items[0], sent.ids.items[0]);
    assert_string_equal(read.aliases.items[0], sent.aliases.items[0]);
    assert_string_equal(read.initial_label, " <Pump> & \"2\"\r\xEF\xBF\xBD\xEF\xBF\xBD");
    assert_true(read.emergency && read.triggers.count == 2);
    assert_int_equal(read.measured_at,
                     5000); /* an old position does not get a newer report's time */
    assert_true(read.position->point.lat == -45 && read.position->point.lon == -90);
    assert_true(read.position->altitude.value == INT16_MAX);
    assert_true(read.position->horizontal_accuracy.value == 9.5);
    assert_true(read.position->speed.value == 10 && read.position->bearing.value == 270);
    assert_string_equal(read.network.ecgi, sent.network.ecgi);
    assert_string_equal(read.network.ncgi, sent.network.ncgi);
    assert_string_equal(read.network.neighbours.items[1], "001010-000000002");
    assert_int_equal(read.network.mbms_sais.items[1], 65535);
    assert_true(read.network.mbsfn_area.known);
    assert_string_equal(read.network.mbs_fsas.items[0], "00AB12");
    assert_int_equal(read.network.inter_rat, sent.network.inter_rat);
}

TEST(routes_stay_apart_in_the_cache)
{
    struct mcx_route_cache *cache = mem_alloc(sizeof *cache);
    struct sip_flow flow;
    assert_true(sip_flow_parse(&flow, span_of("tcp [2001:db8::7]:1 [2001:db8::1]:5060 5060")));
    for (size_t i = 0; i < (size_t)20 * MCX_CACHED_FLOWS; i++) {
        const struct mcx_service *service = &mcx_services[i % MCX_SERVICE_COUNT];
        flow.peer_port = (uint16_t)(1 + i % 1000);
        struct mcx_route route = mcx_route_parse(mcx_route_text(cache, service, &flow));
        assert_ptr_equal(route.service, service);
        assert_true(sip_flow_equals(&route.flow, &flow));
    }
    assert_int_equal(mcx_route_parse("mcvideo").flow.protocol, SIP_NO_PROTOCOL);
    free(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BODY_TEST(any_configuration_is_read_back),
        BODY_TEST(arcs_become_circles_and_polygons),
        BODY_TEST(unreadable_criteria_are_named),
        BODY_TEST(report_is_read_back),
        cmocka_unit_test(routes_stay_apart_in_the_cache),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
