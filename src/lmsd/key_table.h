/* Gives the entries of a file the meaning that tables of keys declare. */
#pragma once

#include "lmsd/ini_file.h"
#include "lmsd/setting.h"

struct key_source {
    struct ini_entries entries;
    const char *directory; /* of the file, and absolute */
    struct arena *arena;   /* for all that is read from it */
};

/* Whether the table has the entry's key or, for a heading, any key of its section. */
bool key_table_knows(const struct key_table *table, const struct ini_entry *entry);

/* Fills a zeroed struct. Entries that the table does not know are passed over. */
enum status key_table_fill(const struct key_table *table, const struct key_source *source,
                           void *object, struct ini_fault *fault);

/* Whether two files say different things about the key. */
bool key_differs(const struct key *key, struct ini_entries a, struct ini_entries b);

/* Copies the key's member from one struct to another, and not what it points to. */
void key_copy(const struct key *key, void *to, const void *from);
