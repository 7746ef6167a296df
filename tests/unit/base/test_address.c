#include "base/address.h"
#include "unit.h"

static union address parsed(const char *text)
{
    union address address;
    assert_true(address_parse(&address, span_of(text), 5060));
    return address;
}

TEST(addresses_are_written_in_one_form)
{
    static const char *const cases[][2] = {
        {" 192.0.2.1 ", "192.0.2.1:5060"},
        {"192.0.2.1:0", "192.0.2.1:0"},
        {"::1", "[::1]:5060"},
        {"[2001:DB8:0::1]", "[2001:db8::1]:5060"},
        {"[::1]:65535", "[::1]:65535"},
        {"[::ffff:192.0.2.1]:80", "192.0.2.1:80"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[ADDRESS_TEXT_SIZE];
        union address address = parsed(cases[i][0]), copy = address_from(&address.any);
        assert_string_equal(address_format(text, &copy), cases[i][1]);
    }
}

TEST(malformed_addresses_and_networks_are_refused)
{
    struct subnet subnet;
    STRINGS_FOR_EACH (text, STRINGS("", "localhost", "192.0.2", "192.0.2.1:", "192.0.2.1:65536",
                                    "192.0.2.1:-1", "[::1", "[::1]80", "[::1]:", "[]", ":80"))
        assert_false(address_parse(&subnet.address, span_of(text), 1));
    STRINGS_FOR_EACH (text, STRINGS("", "/8", "10.0.0.0/", "10.0.0.0/33", "::/129", "10.0.0.0:80/8",
                                    "::ffff:10.0.0.0/8"))
        assert_false(subnet_parse(&subnet, span_of(text)));
}

TEST(a_network_holds_its_addresses_alone)
{
    static const char *const cases[][3] = {
        /* network, inside, outside */
        {"192.0.2.1", "192.0.2.1", "192.0.2.0"},
        {"172.16.0.0/12", "172.31.255.255", "172.32.0.0"},
        {"10.0.0.0/8", "::ffff:10.1.2.3", "::10.1.2.3"},
        {"::ffff:10.0.0.0/104", "10.1.2.3", "11.0.0.0"},
        {"0.0.0.0/0", "203.0.113.9", "::1"},
        {"fc00::/7", "fd00::1", "fe00::1"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct subnet subnet;
        union address inside = parsed(cases[i][1]), outside = parsed(cases[i][2]);
        assert_true(subnet_parse(&subnet, span_of(cases[i][0])));
        assert_true(subnets_contain((struct subnets){&subnet, 1}, &inside));
        assert_false(subnets_contain((struct subnets){&subnet, 1}, &outside));
    }
}

TEST(loopback_is_known_in_each_form)
{
    STRINGS_FOR_EACH (text, STRINGS("127.9.9.9", "::1", "::ffff:127.0.0.1")) {
        union address address = parsed(text);
        assert_true(address_is_loopback(&address));
    }
    STRINGS_FOR_EACH (text, STRINGS("0.0.0.0", "::", "128.0.0.1")) {
        union address address = parsed(text);
        assert_false(address_is_loopback(&address));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_are_written_in_one_form),
        cmocka_unit_test(malformed_addresses_and_networks_are_refused),
        cmocka_unit_test(a_network_holds_its_addresses_alone),
        cmocka_unit_test(loopback_is_known_in_each_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
