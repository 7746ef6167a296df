#include "base/encoding.h"
#include "geo/gad.h"
#include "places.h"

static double rounded(double value, double scale)
{
    return round(value * scale) / scale;
}

TEST(coordinates_match_known_codes)
{
    static const struct {
        struct geo_point point;
        uint32_t lat, lon;
    } cases[] = {
        {{48, 2}, 4473924, 93206},
        {{52.2905, 20.9661}, 4873827, 977091},
        {{-33.8688, 151.2093}, 11545408, 7046864},
        {{38.5, -121.5}, 3588460, 11114905},
        {{90, -180}, 8388607, 8388608},
        {{-90, 180}, 16777215, 8388608},
        {{0, -0.000001}, 0, 16777215},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(gad_latitude_encode(cases[i].point.lat), cases[i].lat);
        assert_int_equal(gad_longitude_encode(cases[i].point.lon), cases[i].lon);
    }
    double degrees;
    assert_true(gad_longitude_decode(16777216, &degrees) && degrees == 0);
    assert_false(gad_longitude_decode(16777217, &degrees) || gad_longitude_decode(-1, &degrees));
    assert_false(gad_latitude_decode(16777216, &degrees) || gad_latitude_decode(-1, &degrees));
}

TEST(codes_survive_decoding_and_rounding)
{
    double value;
    for (uint32_t code = 0; code < 1 << 24; code += 45) { /* ends on the last code */
        assert_true(gad_latitude_decode(code, &value));
        assert_int_equal(gad_latitude_encode(rounded(value, 1e7)), code);
        assert_true(gad_longitude_decode(code, &value));
        assert_int_equal(gad_longitude_encode(rounded(value, 1e7)), code);
    }
    for (unsigned code = 0; code <= 127; code++) {
        assert_true(gad_horizontal_accuracy_decode(code, &value));
        assert_int_equal(gad_horizontal_accuracy_encode(rounded(value, 100)), code);
        assert_true(gad_vertical_accuracy_decode(code, &value));
        assert_int_equal(gad_vertical_accuracy_encode(rounded(value, 100)), code);
    }
}

TEST(accuracy_is_never_flattered)
{
    double metres;
    assert_int_equal(gad_horizontal_accuracy_encode(9.48), 7);
    assert_int_equal(gad_horizontal_accuracy_encode(9.6), 8);
    assert_int_equal(gad_vertical_accuracy_encode(1e9), 127);
    assert_false(gad_horizontal_accuracy_decode(128, &metres));
}

TEST(velocities_are_read_in_each_form)
{
    struct gad_velocity velocity;
    uint8_t again[GAD_VELOCITY_SIZE];
    const uint8_t full[] = {0x33, 0x0e, 0x01, 0x68, 18, 36, 255};
    assert_true(gad_velocity_decode(&velocity, full, sizeof full));
    assert_near(velocity.bearing, 270, 0);
    assert_near(velocity.speed, 100, 1e-9);
    assert_near(velocity.vertical_speed.value, -5, 1e-9);
    assert_near(velocity.speed_accuracy.value, 10, 1e-9);
    assert_false(velocity.vertical_speed_accuracy.known);
    gad_velocity_encode(again, &velocity);
    assert_memory_equal(again, full, sizeof full);

    assert_true(gad_velocity_decode(&velocity, (uint8_t[]){0x10, 0, 0, 0, 0}, 5));
    assert_true(velocity.vertical_speed.known && !velocity.speed_accuracy.known);
    assert_true(gad_velocity_decode(&velocity, (uint8_t[]){0x20, 0, 0, 0, 0}, 5));
    assert_true(!velocity.vertical_speed.known && velocity.speed_accuracy.known);
    gad_velocity_encode(again, &(struct gad_velocity){.bearing = 360, .speed = 13.89});
    assert_memory_equal(again, "\x30\0\0\x32\0\xff\xff", sizeof again);
    assert_true(gad_velocity_decode(&velocity, again, sizeof again));
    assert_false(velocity.vertical_speed.known);

    assert_false(gad_velocity_decode(&velocity, full, sizeof full - 1));
    assert_false(gad_velocity_decode(&velocity, (uint8_t[]){0x01, 0x68, 0, 0}, 4));
    assert_false(gad_velocity_decode(&velocity, (uint8_t[]){0x40, 0, 0, 0, 0, 0, 0}, 7));
}

static enum status decode_hex(struct gad_estimate *estimate, const char *hex)
{
    struct buf octets = {0};
    assert_true(hex_decode(&octets, span_of(hex)));
    enum status status = gad_estimate_decode(estimate, (uint8_t *)octets.data, octets.length, NULL);
    buf_free(&octets);
    return status;
}

/* Wireshark 4.0 reads the same values, except that it misses the depth bit of the altitude. */
TEST(point_shapes_are_read)
{
    struct gad_estimate estimate;
    assert_int_equal(decode_hex(&estimate, "10444444016c1607"), STATUS_OK);
    assert_near(estimate.point.lat, 48, 1e-5);
    assert_near(estimate.point.lon, 1.99998, 1e-5);
    assert_near(estimate.horizontal_accuracy.value, 9.5, 0.05);
    assert_false(estimate.altitude.known || estimate.vertical_accuracy.known);

    assert_int_equal(decode_hex(&estimate, "90b02b40a9999980050907140544"), STATUS_OK);
    assert_near(estimate.point.lat, -33.86879, 1e-5);
    assert_near(estimate.point.lon, -121.50002, 1e-5);
    assert_near(estimate.altitude.value, -5, 0);
    assert_near(estimate.horizontal_accuracy.value, 13.6, 0.05);
    assert_near(estimate.vertical_accuracy.value, 5.9, 0.05);

    STRINGS_FOR_EACH (hex, STRINGS("", "10444444016c16", "53444444016c16444444016c16444444016c16"))
        assert_int_equal(decode_hex(&estimate, hex), STATUS_INVALID);
}

TEST(point_shapes_are_written_as_they_were_read)
{
    STRINGS_FOR_EACH (hex, STRINGS("00444444016c16", "10444444016c1607", "80444444016c160023",
                                   "90b02b40a9999980050909000500")) {
        struct gad_estimate estimate;
        struct buf again = {0};
        uint8_t octets[GAD_ESTIMATE_MAX_SIZE];
        assert_int_equal(decode_hex(&estimate, hex), STATUS_OK);
        hex_encode(&again, octets, gad_estimate_encode(octets, &estimate));
        assert_string_equal(buf_text(&again), hex);
        buf_free(&again);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(coordinates_match_known_codes),
        cmocka_unit_test(codes_survive_decoding_and_rounding),
        cmocka_unit_test(accuracy_is_never_flattered),
        cmocka_unit_test(velocities_are_read_in_each_form),
        cmocka_unit_test(point_shapes_are_read),
        cmocka_unit_test(point_shapes_are_written_as_they_were_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
