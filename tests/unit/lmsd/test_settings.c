/* The meaning of a configuration file, for a made-up part with one key of each type. */
#include "unit.h"

#include "base/address.h"
#include "lmsd/setting.h"
#include "lmsd/settings.h"

#include <string.h>
#include <unistd.h>

struct pet {
    const char *name, *sound, *chip;
    size_t legs;
};

struct zoo {
    const char *motto, *keeper, *ledger;
    bool open;
    size_t cages, food;
    time_ms nap;
    int climate;
    union address gate;
    struct subnets friends;
    struct strings signs;
    struct {
        const struct pet *items;
        size_t count;
    } pets;
};

static const struct setting pet_keys[] = {
    {SETTING(struct pet, sound, "pet", "sound", setting_text), .required = true},
    {SETTING(struct pet, chip, "pet", "chip", setting_id), .secret = true},
    {SETTING(struct pet, legs, "pet", "legs", setting_count), .fallback = "4"},
};
static const struct setting_table pet_table = {SETTING_TABLE(struct pet, pet_keys)};
static const char *const climates[] = {"cold", "mild", "hot", NULL};

static const struct setting zoo_keys[] = {
    {SETTING(struct zoo, motto, "zoo", "motto", setting_text), .fallback = "roar", .reloads = true},
    {SETTING(struct zoo, keeper, "zoo", "keeper", setting_id)},
    {SETTING(struct zoo, ledger, "zoo", "ledger", setting_path), .fallback = "zoo.db"},
    {SETTING(struct zoo, open, "zoo", "open", setting_bool), .fallback = "yes"},
    {SETTING(struct zoo, cages, "zoo", "cages", setting_count), .min = 1, .max = 99,
     .reloads = true},
    {SETTING(struct zoo, food, "zoo", "food", setting_bytes)},
    {SETTING(struct zoo, nap, "zoo", "nap", setting_duration)},
    {SETTING(struct zoo, climate, "zoo", "climate", setting_choice), .names = climates},
    {SETTING(struct zoo, gate, "zoo", "gate", setting_address)},
    {SETTING(struct zoo, friends, "zoo", "friends", setting_subnet), .list = true,
     .fallback = "::1"},
    {SETTING(struct zoo, signs, "town", "signs", setting_text), .list = true},
    {SETTING_SECTIONS(struct zoo, pets, "pet", pet_table), .reloads = true},
};

static enum status check_zoo(const void *settings, struct fault *fault)
{
    const struct zoo *zoo = settings;
    if (zoo->pets.count > zoo->cages)
        return fault_set(fault, STATUS_INVALID, "zoo.cages", "too few");
    return STATUS_OK;
}

static const struct part zoo_part = {
    .keys = {SETTING_TABLE(struct zoo, zoo_keys), .defaults = &(const struct zoo){.cages = 2}},
    .check = check_zoo,
};
static const struct parts parts = {(const struct part *const[]){&zoo_part}, 1};

static char path[] = "/tmp/test_settings.XXXXXX";
static struct settings *settings;

static void write_file(const char *text)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static const struct zoo *load(const char *text)
{
    settings_free(settings);
    settings = NULL;
    write_file(text);
    return settings_load(&settings, parts, path) == STATUS_OK ? settings_of(settings, 0) : NULL;
}

TEST(an_empty_file_gives_the_defaults)
{
    const struct zoo *zoo = load("");
    assert_string_equal(zoo->motto, "roar");
    assert_string_equal(zoo->ledger, "/tmp/zoo.db");
    assert_null(zoo->keeper);
    assert_true(zoo->open);
    assert_int_equal(zoo->cages, 2);
    assert_int_equal(zoo->friends.count, 1);
    assert_int_equal(zoo->pets.count, 0);
}

TEST(each_type_is_read)
{
    const struct zoo *zoo = load("[zoo]\nmotto = \"a, b\"\nkeeper = SIP:Kim@ZOO.example\n"
                                 "ledger = /a/b\nopen = OFF\ncages = 99\nfood = 3 MiB\n"
                                 "nap = 1h30m\nclimate = Hot\ngate = [::1]:80\n");
    assert_string_equal(zoo->motto, "a, b");
    assert_string_equal(zoo->keeper, "sip:Kim@zoo.example");
    assert_string_equal(zoo->ledger, "/a/b");
    assert_false(zoo->open);
    assert_int_equal(zoo->cages, 99);
    assert_int_equal(zoo->food, 3 << 20);
    assert_int_equal(zoo->nap, 90 * MINUTE);
    assert_int_equal(zoo->climate, 2);
    assert_int_equal(address_port(&zoo->gate), 80);
}

TEST(a_comment_needs_white_space_before_it)
{
    assert_string_equal(load("[zoo] ; c\n  motto = a;b#c ; d\r\n  cages = 3 # e")->motto, "a;b#c");
    assert_string_equal(load("[ ZOO ]\rMotto:a\t# b\r")->motto, "a");
}

TEST(a_repeated_list_grows_and_an_empty_value_replaces_the_default)
{
    const struct zoo *zoo = load("[town]\nsigns = a, \"b\",\nsigns = c\n[zoo]\nfriends =\nmotto =\n"
                                 "[town]\nsigns = \"d\", \"e\"");
    assert_int_equal(zoo->signs.count, 5);
    for (size_t i = 0; i < 5; i++)
        assert_string_equal(zoo->signs.items[i], ((char[]){(char)('a' + i), 0}));
    assert_int_equal(zoo->friends.count, 0);
    assert_null(zoo->motto);
}

#define LONG_NAME "Sir Reginald Featherstonehaugh the Third of Lower Snoring"

TEST(named_sections_make_a_list)
{
    const struct zoo *zoo = load("[Pet " LONG_NAME "]\nsound = tweet\nlegs = 2\n[zoo]\n"
                                 "[pet Rex]\nsound = woof\n");
    assert_int_equal(zoo->pets.count, 2);
    assert_string_equal(zoo->pets.items[0].name, LONG_NAME);
    assert_int_equal(zoo->pets.items[0].legs, 2);
    assert_string_equal(zoo->pets.items[1].sound, "woof");
    assert_int_equal(zoo->pets.items[1].legs, 4);
}

TEST(a_bad_value_is_refused_with_its_line_and_cause)
{
    static const struct {
        const char *file;
        unsigned line;
        const char *cause;
    } cases[] = {
        {"[zoo]\ncages = 0", 2, "[zoo] cages: \"0\" must be at least 1"},
        {"[zoo]\ncages = 100", 2, "must be at most 99"},
        {"[zoo]\ncages = 1,5", 2, "must be a whole number"},
        {"[zoo]\ncages =", 2, "needs a value"},
        {"[zoo]\nopen =", 2, "needs a value"},
        {"[zoo]\nopen = maybe", 2, "must be yes or no"},
        {"[zoo]\nfood = 9999999999T", 2, "must be a size"},
        {"[zoo]\nfood = -1", 2, "must be a size"},
        {"[zoo]\nnap = soon", 2, "must be a duration"},
        {"[zoo]\nclimate = wet", 2, "must be cold, mild or hot"},
        {"[zoo]\ngate = 127.0.0.1", 2, "and a port"},
        {"[zoo]\nmotto = \"a ; b\"", 2, "closing quote"},
        {"[zoo]\nfriends = ::1\nfriends = ::2, x", 3, "\"x\" must be an IP address"},
        {"[zoo]\nnap = 1\n\nnap = 2", 4, "already set on line 2"},
        {"[pet]\nsound = a", 1, "needs a name"},
        {"[pet A]\nsound = a\n[pet B]\n[zoo]", 3, "needs the key sound"},
        {"[pet A]\nsound = a\n[pet A]\nsound = a", 3, "already a [pet A]"},
        {"[pet A]\nsound = a\nchip = top secret", 3, "[pet] chip: the value must"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct arena arena = {0};
        struct setting_source source = {.directory = "/", .arena = &arena};
        struct ini_fault fault = {0};
        struct zoo zoo = {0};
        write_file(cases[i].file);
        assert_int_equal(ini_file_read(&source.entries, path, &arena, &fault), STATUS_OK);
        assert_int_equal(setting_table_fill(&zoo_part.keys, &source, &zoo, &fault), STATUS_INVALID);
        if (fault.line != cases[i].line || !strstr(fault.cause.text, cases[i].cause))
            fail_msg("case %zu gave line %u: %s", i, fault.line, fault.cause.text);
        arena_free(&arena);
    }
}

TEST(what_no_table_knows_is_refused)
{
    assert_null(load("[zoo North]"));
    assert_null(load("[town]\nmotto = a"));
    assert_null(load("[pet A]\nsound = a\nwings = 2"));
}

static void count_call(void *arg)
{
    ++*(int *)arg;
}

TEST(a_reload_changes_only_what_may_change)
{
    const struct zoo *zoo = load("[zoo]\nmotto = first\nkeeper = sip:kim@zoo");
    int calls = 0;
    for (int round = 0; round < 2; round++) {
        write_file("[zoo]\nkeeper = sip:lee@zoo\n[pet Rex]\nsound = woof");
        assert_int_equal(settings_reload(settings, count_call, &calls), STATUS_OK);
    }
    write_file("[zoo]\nmotto = last\ncages = 1\n[pet A]\nsound = a\n[pet B]\nsound = b");
    assert_int_equal(settings_reload(settings, count_call, &calls), STATUS_INVALID);

    assert_int_equal(calls, 2);
    assert_string_equal(zoo->motto, "roar");
    assert_string_equal(zoo->keeper, "sip:kim@zoo");
    assert_int_equal(zoo->pets.count, 1);
    assert_string_equal(zoo->pets.items[0].name, "Rex");
}

static int make_file(void **state UNUSED)
{
    return close(mkstemp(path));
}

static int remove_file(void **state UNUSED)
{
    settings_free(settings);
    return unlink(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_file_gives_the_defaults),
        cmocka_unit_test(each_type_is_read),
        cmocka_unit_test(a_comment_needs_white_space_before_it),
        cmocka_unit_test(a_repeated_list_grows_and_an_empty_value_replaces_the_default),
        cmocka_unit_test(named_sections_make_a_list),
        cmocka_unit_test(a_bad_value_is_refused_with_its_line_and_cause),
        cmocka_unit_test(what_no_table_knows_is_refused),
        cmocka_unit_test(a_reload_changes_only_what_may_change),
    };
    return cmocka_run_group_tests(tests, make_file, remove_file);
}
