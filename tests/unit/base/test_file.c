#include "base/file.h"
#include "base/log.h"
#include "unit.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

TEST(a_private_file_is_replaced_whole_and_read_back)
{
    char directory[] = "file-test-XXXXXX", path[64];
    struct buf buf = {0};
    struct fault fault;
    struct stat facts;
    assert_non_null(mkdtemp(directory));
    snprintf(path, sizeof path, "%s/token", directory);

    assert_int_equal(file_read(&buf, path, 9, &fault), STATUS_NOT_FOUND);
    assert_non_null(strstr(fault.text, path));
    assert_int_equal(file_write_private(path, span_of("the first"), NULL), STATUS_OK);
    assert_int_equal(chmod(path, 0644), 0);
    assert_int_equal(file_write_private(path, span_of("second"), NULL), STATUS_OK);
    assert_int_equal(stat(path, &facts), 0);
    assert_int_equal(facts.st_mode & 0777, 0600);

    assert_int_equal(file_read(&buf, path, 5, NULL), STATUS_INVALID);
    assert_int_equal(file_read(&buf, directory, 9, NULL), STATUS_FAILED);
    assert_int_equal(file_read(&buf, path, 6, NULL), STATUS_OK);
    assert_string_equal(buf_text(&buf), "second");

    /* The directory can go only if no draft was left in it, even by a write that failed. */
    assert_int_equal(unlink(path) || mkdir(path, 0700), 0);
    assert_int_equal(file_write_private(path, span_of("third"), NULL), STATUS_FAILED);
    assert_int_equal(rmdir(path) || rmdir(directory), 0);
    buf_free(&buf);
}

TEST(the_log_cannot_be_forged_or_flooded)
{
    char text[8192] = "";
    FILE *capture = tmpfile();
    int saved = dup(STDERR_FILENO);
    dup2(fileno(capture), STDERR_FILENO);
    log_debug("hidden");
    for (int i = 0; i < 100; i++)
        log_warning("from %s", "a\nb");
    dup2(saved, STDERR_FILENO);
    close(saved);
    assert_true(pread(fileno(capture), text, sizeof text - 1, 0) > 0);
    fclose(capture);

    size_t lines = 0;
    for (struct span rest = span_of(text); rest.length; lines++)
        assert_memory_equal(span_cut(&rest, '\n').data + TIME_TEXT_SIZE, "warning: from a?b", 17);
    assert_in_range(lines, 10, 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_private_file_is_replaced_whole_and_read_back),
        cmocka_unit_test(the_log_cannot_be_forged_or_flooded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
