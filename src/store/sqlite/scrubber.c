/* The offsets are those of https://sqlite.org/fileformat2.html. */
#include "store/sqlite/scrubber.h"

#include "base/mem.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { INTERIOR_INDEX = 2, INTERIOR_TABLE = 5, LEAF_INDEX = 10, LEAF_TABLE = 13 };
enum { INTERIOR_HEADER = 12, LEAF_HEADER = 8, CELL_COUNT_AT = 3, CONTENT_START_AT = 5 };
enum { FILE_HEADER = 100, PAGE_SIZE_AT = 16, PAGE_COUNT_AT = 28, AUTO_VACUUM_AT = 52 };

struct scrubber {
    sqlite3_io_methods methods;
    const sqlite3_io_methods *real;
};

struct gap {
    size_t start, length;
};

static size_t two_bytes(const uint8_t *at)
{
    return (size_t)at[0] << 8 | at[1];
}

/* Between the cell pointers and the cells, if this is a page of a b-tree. */
static struct gap gap_of(const uint8_t *page, size_t size)
{
    bool is_leaf = page[0] == LEAF_INDEX || page[0] == LEAF_TABLE;
    if (size < INTERIOR_HEADER ||
        !(is_leaf || page[0] == INTERIOR_INDEX || page[0] == INTERIOR_TABLE))
        return (struct gap){0};
    size_t start = (is_leaf ? LEAF_HEADER : INTERIOR_HEADER) + 2 * two_bytes(page + CELL_COUNT_AT);
    size_t end = two_bytes(page + CONTENT_START_AT);
    return start < end && end <= size ? (struct gap){start, end - start} : (struct gap){0};
}

static bool is_blank(const uint8_t *bytes, size_t length)
{
    return length == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0);
}

/*
 * Other pages could pass for a b-tree's in two cases: the pointer maps of auto_vacuum, and pages
 * that begin with a page number of 2^25 or more. We stop at half of that.
 */
static bool first_byte_tells_type(const struct scrubber *scrubber, sqlite3_file *file, size_t size)
{
    uint8_t header[FILE_HEADER];
    return scrubber->real->xRead(file, header, sizeof header, 0) == SQLITE_OK &&
           two_bytes(header + PAGE_SIZE_AT) == size && header[PAGE_COUNT_AT] == 0 &&
           is_blank(header + AUTO_VACUUM_AT, sizeof(uint32_t));
}

static int write_scrubbed(sqlite3_file *file, const void *data, int size, sqlite3_int64 offset)
{
    const struct scrubber *scrubber = (const struct scrubber *)file->pMethods;
    const uint8_t *page = data;
    struct gap gap = gap_of(page, (size_t)size);
    if (is_blank(page + gap.start, gap.length) ||
        !first_byte_tells_type(scrubber, file, (size_t)size))
        return scrubber->real->xWrite(file, data, size, offset);
    uint8_t *copy = memcpy(mem_alloc((size_t)size), page, (size_t)size);
    memset(copy + gap.start, 0, gap.length);
    int result = scrubber->real->xWrite(file, copy, size, offset);
    free(copy);
    return result;
}

struct scrubber *scrubber_attach(sqlite3 *handle)
{
    sqlite3_file *file = NULL;
    sqlite3_file_control(handle, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    if (!file || !file->pMethods)
        return NULL;
    struct scrubber *scrubber = mem_alloc(sizeof *scrubber);
    *scrubber = (struct scrubber){*file->pMethods, file->pMethods};
    scrubber->methods.xWrite = write_scrubbed;
    file->pMethods = &scrubber->methods;
    return scrubber;
}
