/*
 * The keys of lmsd.conf, declared as tables that say which member of a struct each one fills.
 *
 *     static const struct setting pet_keys[] = {
 *         {SETTING(struct pet, name, "pet", "name", setting_text), .fallback = "Rex"},
 *         {SETTING(struct pet, legs, "pet", "legs", setting_count), .max = 8, .reloads = true},
 *     };
 */
#pragma once

#include "base/schema.h"
#include "lmsd/ini_file.h"

struct setting;

/* One value, or one item of a list. */
struct setting_input {
    const struct setting *key;
    const char *text;      /* trimmed, not empty, and in the arena */
    const char *directory; /* of the file, and absolute */
    struct arena *arena;
};

/* A part may define types of its own. */
struct setting_type {
    size_t size;
    /* Fills the zeroed `value`. Returns NULL, or what is wrong, such as "must be a number". */
    const char *(*parse)(const struct setting_input *input, void *value);
};

extern const struct setting_type setting_text;     /* const char * */
extern const struct setting_type setting_id;       /* const char *, made canonical */
extern const struct setting_type setting_path;     /* const char *, made absolute */
extern const struct setting_type setting_bool;     /* bool */
extern const struct setting_type setting_count;    /* size_t */
extern const struct setting_type setting_bytes;    /* size_t; "65536", "64K", "4 MiB", "2GB" */
extern const struct setting_type setting_duration; /* time_ms; as duration_parse reads it */
extern const struct setting_type setting_choice;   /* an enum that indexes `names` */
extern const struct setting_type setting_address;  /* union address, with its port */
extern const struct setting_type setting_subnet;   /* struct subnet */

/* A key that is left out has its fallback. One that is given no value is zero, NULL or empty. */
struct setting {
    const char *section, *name; /* in lower case */
    size_t offset;
    const struct setting_type *type;
    const char *fallback; /* the default, as the file would say it */
    bool list;            /* the member is a struct any_list of the type, such as struct strings */
    bool required;        /* must not end up empty */
    bool reloads;         /* SIGHUP can change it */
    bool secret;          /* never quoted in a message */
    int64_t min, max;     /* of a count, a size or a duration; a `max` of 0 is none */
    const char *const *names;         /* of a choice; NULL-terminated */
    const struct setting_table *each; /* see SETTING_SECTIONS */
};

/* All the keys that fill one struct. */
struct setting_table {
    size_t size;
    const struct setting *keys;
    size_t count;
    const void *defaults; /* a struct with the values of keys that have no fallback, or NULL */
};

#define SETTING(owner, member, section_name, key_name, value_type)                    \
    .section = (section_name), .name = (key_name), .offset = offsetof(owner, member), \
    .type = &(value_type)

/*
 * Any number of sections such as [subscriber NAME]. The member is a struct any_list of the structs
 * that `table` describes, in the file's order, each with its `const char *name` as first member.
 * They change on reload together or not at all, as this key's `reloads` says.
 */
#define SETTING_SECTIONS(owner, member, section_name, table) \
    .section = (section_name), .offset = offsetof(owner, member), .list = true, .each = &(table)

#define SETTING_TABLE(owner, table) .size = sizeof(owner), .keys = (table), .count = COUNT_OF(table)

struct setting_source {
    struct ini_entries entries;
    const char *directory; /* of the file, and absolute */
    struct arena *arena;   /* for all that is read from it */
};

/* Whether the table has the entry's key or, for a heading, any key of its section. */
bool setting_table_knows(const struct setting_table *table, const struct ini_entry *entry);

/* Fills a zeroed struct. Entries that the table does not know are passed over. */
enum status setting_table_fill(const struct setting_table *table,
                               const struct setting_source *source, void *object,
                               struct ini_fault *fault);

/* Whether two files say different things about the key. */
bool setting_differs(const struct setting *key, struct ini_entries a, struct ini_entries b);

/* Copies the key's member from one struct to another, and not what it points to. */
void setting_copy(const struct setting *key, void *to, const void *from);
