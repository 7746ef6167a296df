#include "base/buf.h"
#include "base/hash.h"
#include "base/list.h"
#include "base/random.h"
#include "base/table.h"
#include "base/timers.h"
#include "unit.h"

#include <stdio.h>
#include <string.h>

enum { ITEMS = 500 };

TEST(an_arena_gives_zeroed_aligned_memory_again_after_a_reset)
{
    struct arena arena = {0};
    for (int round = 0; round < 3; round++) {
        for (size_t size = 1; size < 3000000; size = size * 3 + 1) {
            char *memory = arena_alloc(&arena, size);
            assert_int_equal((uintptr_t)memory % 8, 0);
            assert_true(memory[0] == 0 && memory[size - 1] == 0);
            memset(memory, 1, size);
        }
        assert_string_equal(arena_printf(&arena, "%s-%d", "a", 7), "a-7");
        assert_string_equal(arena_strndup(&arena, "abc", 2), "ab");
        assert_null(arena_strdup(&arena, NULL));
        arena_reset(&arena);
    }
    arena_free(&arena);
}

TEST(what_an_arena_adopts_lasts_as_long_as_its_own)
{
    for (size_t own = 0; own < 2; own++) {
        struct arena arena = {0}, other = {0};
        const char *before = own ? arena_strdup(&arena, "own") : "own";
        const char *adopted = arena_strdup(&other, "adopted");
        arena_alloc(&other, ITEMS * sizeof(size_t));
        arena_adopt(&arena, &other);
        arena_strdup(&other, "begins anew");
        arena_free(&other);
        assert_string_equal(arena_strdup(&arena, "after"), "after");
        assert_string_equal(before, "own");
        assert_string_equal(adopted, "adopted");
        arena_free(&arena);
    }
}

TEST(growing_arrays_keep_their_items)
{
    struct arena arena = {0};
    size_t *extended = NULL, *grown = NULL, capacity = 0;
    for (size_t i = 0; i < ITEMS; i++) {
        extended = arena_extend(&arena, extended, i, sizeof *extended);
        grown = mem_grow(grown, &capacity, i + 1, sizeof *grown);
        assert_int_equal(grown[i], 0);
        extended[i] = grown[i] = i;
    }
    for (size_t i = 0; i < ITEMS; i++)
        assert_true(extended[i] == i && grown[i] == i);
    free(grown);
    arena_free(&arena);
}

TEST(a_buffer_grows_and_is_consumed)
{
    struct buf buf = {0};
    assert_string_equal(buf_text(&buf), "");
    for (int width = 1; width <= ITEMS; width++) {
        buf_consume(&buf, SIZE_MAX);
        buf_printf(&buf, "%*d", width, 7);
        buf_add_char(&buf, '!');
        buf_consume(&buf, (size_t)width - 1);
        assert_string_equal(buf_text(&buf), "7!");
    }
    buf_free(&buf);
}

TEST(a_list_keeps_its_order_through_removals)
{
    struct list list = {0};
    struct list_link links[5];
    for (size_t i = 0; i < COUNT_OF(links); i++)
        list_append(&list, &links[i]);
    LIST_FOR_EACH (link, &list) {
        if ((link - links) % 2 == 0)
            list_remove(&list, link);
    }
    assert_int_equal(list.count, 2);
    assert_ptr_equal(list_pop(&list), &links[1]);
    assert_ptr_equal(list_pop(&list), &links[3]);
    assert_null(list_pop(&list));
    assert_null(list.last);
}

struct entry {
    const char *key;
    char text[8];
    bool present;
};

static void name_entries(struct entry entries[ITEMS])
{
    for (int i = 0; i < ITEMS; i++) {
        entries[i] = (struct entry){.key = entries[i].text};
        snprintf(entries[i].text, sizeof entries[i].text, "%03d", i);
    }
}

TEST(a_table_agrees_with_an_array)
{
    struct entry entries[ITEMS];
    struct table table = {0};
    uint64_t seed = 1;
    size_t count = 0;
    name_entries(entries);
    for (int i = 0; i < 50000; i++) {
        struct entry *entry = &entries[test_random(&seed) % ITEMS];
        const struct entry *before = entry->present ? entry : NULL;
        assert_ptr_equal(table_get(&table, entry->text), before);
        count -= entry->present;
        entry->present = test_random(&seed) % 2;
        count += entry->present;
        const void *old =
            entry->present ? table_put(&table, entry) : table_remove(&table, entry->key);
        assert_ptr_equal(old, before);
        assert_int_equal(table.count, count);
    }
    const struct entry *entry;
    TABLE_FOR_EACH (entry, &table)
        count -= entry->present;
    assert_int_equal(count, 0);
    table_free(&table, NULL);
}

static size_t count_by_walking(const struct table *table)
{
    size_t count = 0;
    const void *item;
    TABLE_FOR_EACH (item, table)
        count++;
    return count;
}

TEST(a_large_table_grows_in_steps_and_is_whole_meanwhile)
{
    enum { MANY = 54000 };
    struct arena arena = {0};
    struct table table = {0};
    const char **keys = arena_alloc(&arena, MANY * sizeof *keys);
    uint64_t seed = 1;
    size_t steps = 0;
    for (size_t i = 0; i < MANY; i++) {
        keys[i] = arena_printf(&arena, "%zu", i);
        assert_null(table_put(&table, &keys[i]));
        if (!table.growth)
            continue;
        const char **any = &keys[test_random(&seed) % (i + 1)];
        assert_ptr_equal(table_put(&table, any), any);
        assert_ptr_equal(table_remove(&table, *any), any);
        assert_null(table_get(&table, *any));
        assert_null(table_put(&table, any));
        if (steps++ % 1000)
            continue;
        assert_int_equal(count_by_walking(&table), i + 1);
        struct page_request all = {.limit = MANY};
        assert_int_equal(table_page(&table, &arena, all, NULL, NULL).count, i + 1);
    }
    assert_in_range(steps, 500, MANY / 4);
    for (size_t i = 0; i < MANY; i++)
        assert_ptr_equal(table_get(&table, keys[i]), &keys[i]);
    table_free(&table, NULL);
    arena_free(&arena);
}

static bool is_present(const void *item, void *arg UNUSED)
{
    return ((const struct entry *)item)->present;
}

TEST(pages_give_each_kept_item_once_in_order)
{
    static const size_t limits[] = {1, 7, ITEMS / 2 - 1, ITEMS / 2, SIZE_MAX};
    struct entry entries[ITEMS];
    struct table table = {0};
    struct arena arena = {0};
    name_entries(entries);
    for (int i = 0; i < ITEMS; i++) {
        entries[i].present = i % 2 == 0;
        table_put(&table, &entries[i]);
    }
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct page_request request = {.limit = limits[i]};
        size_t seen = 0;
        do {
            struct page page = table_page(&table, &arena, request, is_present, NULL);
            assert_in_range(page.count, 1, request.limit);
            for (size_t at = 0; at < page.count; at++)
                assert_ptr_equal(page.items[at], &entries[2 * seen++]);
            request.cursor = page.next;
        } while (request.cursor);
        assert_int_equal(seen, ITEMS / 2);
    }
    table_free(&table, NULL);
    arena_free(&arena);
}

struct alarm {
    struct timer timer;
    time_ms *last_due;
    int expected;
};

static void ring(struct timer *timer, time_ms now)
{
    struct alarm *alarm = CONTAINER_OF(timer, struct alarm, timer);
    assert_false(timer_is_running(timer));
    assert_in_range(timer->due, *alarm->last_due, now);
    *alarm->last_due = timer->due;
    alarm->expected--;
}

TEST(timers_fire_once_in_order_unless_stopped)
{
    struct alarm alarms[ITEMS];
    struct timers timers = {0};
    time_ms last_due = 0;
    uint64_t seed = 2;
    for (size_t i = 0; i < ITEMS; i++)
        alarms[i] = (struct alarm){{.fire = ring}, &last_due, 0};
    for (int i = 0; i < 5000; i++) {
        struct alarm *alarm = &alarms[test_random(&seed) % ITEMS];
        alarm->expected = test_random(&seed) % 3 != 0;
        if (alarm->expected)
            timers_start(&timers, &alarm->timer, (time_ms)(test_random(&seed) % 1000));
        else
            timers_stop(&timers, &alarm->timer);
    }
    for (time_ms now = 0; now <= 1000; now += 100) {
        timers_run(&timers, now);
        assert_true(timers_next(&timers) > now);
    }
    assert_int_equal(timers_next(&timers), TIME_NEVER);
    for (size_t i = 0; i < ITEMS; i++)
        assert_int_equal(alarms[i].expected, 0);
    timers_free(&timers);
}

/* The values are those of CPython's SipHash-1-3 under a key of zeros. */
TEST(stored_hashes_never_change)
{
    assert_int_equal(hash_stable(0, "abc", 3), 0xc03bc3a0042630f2U);
    assert_int_equal(hash_stable(0, "sip:anna@mc.example.org", 23), 0x3cd518b8d1ab1f99U);
    assert_int_not_equal(hash_stable(1, "abc", 3), hash_stable(0, "abc", 3));
    assert_int_not_equal(hash_bytes(0, "abc", 3), hash_stable(0, "abc", 3));
    assert_int_not_equal(hash_text(0, NULL), hash_text(0, ""));
}

static int compare_hashes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(uint64_t));
}

TEST(a_checksum_tells_apart_texts_that_differ_in_one_or_two_bits)
{
    enum { SIZE = 75, BITS = SIZE * 8, COUNT = 1 + BITS * (BITS + 1) / 2 };
    unsigned char text[SIZE];
    memset(text, '0', sizeof text);
    uint64_t *sums = mem_alloc(COUNT * sizeof *sums), *next = sums;
    *next++ = hash_checksum(0, text, SIZE);
    for (size_t first = 0; first < BITS; first++) {
        for (size_t second = first; second < BITS; second++) {
            memset(text, '0', sizeof text);
            text[first / 8] ^= 1U << first % 8;
            text[second / 8] ^= second == first ? 0 : 1U << second % 8;
            *next++ = hash_checksum(0, text, SIZE);
        }
    }
    assert_int_equal(sums[0], 0xbb966562920a19b2U);
    qsort(sums, COUNT, sizeof *sums, compare_hashes);
    for (size_t i = 1; i < COUNT; i++)
        assert_int_not_equal(sums[i - 1], sums[i]);
    free(sums);
}

TEST(random_values_keep_their_form)
{
    char a[33], b[33];
    random_hex(a, sizeof a);
    random_hex(b, sizeof b);
    assert_int_equal(strspn(a, "0123456789abcdef"), 32);
    assert_string_not_equal(a, b);
    assert_in_range(random_below(3), 0, 2);
    assert_int_equal(random_below(0), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_arena_gives_zeroed_aligned_memory_again_after_a_reset),
        cmocka_unit_test(what_an_arena_adopts_lasts_as_long_as_its_own),
        cmocka_unit_test(growing_arrays_keep_their_items),
        cmocka_unit_test(a_buffer_grows_and_is_consumed),
        cmocka_unit_test(a_list_keeps_its_order_through_removals),
        cmocka_unit_test(a_table_agrees_with_an_array),
        cmocka_unit_test(a_large_table_grows_in_steps_and_is_whole_meanwhile),
        cmocka_unit_test(pages_give_each_kept_item_once_in_order),
        cmocka_unit_test(timers_fire_once_in_order_unless_stopped),
        cmocka_unit_test(stored_hashes_never_change),
        cmocka_unit_test(a_checksum_tells_apart_texts_that_differ_in_one_or_two_bits),
        cmocka_unit_test(random_values_keep_their_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
