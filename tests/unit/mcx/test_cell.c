#include "mcx/cell.h"
#include "unit.h"

#define BITS "1000000000000000000100101011"
#define LTE "3GPP-E-UTRAN-FDD; utran-cell-id-3gpp="
#define NR "3GPP-NR-TDD;utran-cell-id-3gpp="

static void assert_cell(const char *cell, const char *expected)
{
    assert_string_equal(cell ? cell : "none", expected ? expected : "none");
}

TEST(reads_bits)
{
    static const char *const cases[][2] = {
        {"214007" BITS, "214007-800012B"},
        {"2140" BITS, "214000-800012B"},
        {"0007" BITS, NULL},
        {"21407" BITS, NULL},
        {"21400A" BITS, NULL},
        {"214007" BITS "0", NULL},
        {"2140072000000000000000000100101011", NULL},
        {"000", NULL},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_cell(cell_from_bits(CELL_LTE, span_of(cases[i][0]), &arena), cases[i][1]);
    arena_free(&arena);
}

TEST(reads_the_access_network)
{
    static const struct {
        const char *header, *ecgi, *ncgi;
    } cases[] = {
        {LTE "2340700A1001b2c3", "234007-001B2C3", NULL},
        {LTE "\"31041000A1001B2C3\"", "310410-001B2C3", NULL},
        {LTE "234070000A1001B2C3", "234007-001B2C3", NULL},
        {NR "234070000A1F0001B2C3", NULL, "234007-F0001B2C3"},
        {NR "3104100000A1F0001B2C3000000000AB", NULL, "310410-F0001B2C3"},
        {"IEEE-802.11, " LTE "2340700A10000001", "234007-0000001", NULL},
        {LTE "2340700A10000001, " LTE "2340700A10000002", "234007-0000001", NULL},
        {LTE "2340700A10000001, " NR "234070000A1000000002;network-provided", NULL,
         "234007-000000002"},
        {"3GPP-UTRAN-FDD; utran-cell-id-3gpp=2340700A1001B2C3", NULL, NULL},
        {LTE "2340700A1001B2CX", NULL, NULL},
        {LTE "23407", NULL, NULL},
        {"3GPP-E-UTRAN-FDD", NULL, NULL},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sip_field field = {"P-Access-Network-Info", cases[i].header};
        struct network network = {0};
        cell_from_access_network(&network, (struct sip_fields){&field, 1}, &arena);
        assert_cell(network.ecgi, cases[i].ecgi);
        assert_cell(network.ncgi, cases[i].ncgi);
    }
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_bits),
        cmocka_unit_test(reads_the_access_network),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
