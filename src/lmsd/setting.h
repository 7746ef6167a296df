/*
 * The keys of lmsd.conf, declared as tables that say which member of a struct each one fills.
 *
 *     static const struct key pet_keys[] = {
 *         {KEY(struct pet, name, "pet", "name", key_text), .fallback = "Rex"},
 *         {KEY(struct pet, legs, "pet", "legs", key_count), .max = 8, .reloads = true},
 *     };
 */
#pragma once

#include "base/schema.h"

struct key;

/* One value, or one item of a list. */
struct key_input {
    const struct key *key;
    const char *text;      /* trimmed, not empty, and in the arena */
    const char *directory; /* of the file, and absolute */
    struct arena *arena;
};

/* A part may define types of its own. */
struct key_type {
    size_t size;
    /* Fills the zeroed `value`. Returns NULL, or what is wrong, such as "must be a number". */
    const char *(*parse)(const struct key_input *input, void *value);
};

extern const struct key_type key_text;  /* const char * */
extern const struct key_type key_id;    /* const char *, in the spelling that id_tidy gives */
extern const struct key_type key_path;  /* const char *, absolute; written relative to the file */
extern const struct key_type key_bool;  /* bool */
extern const struct key_type key_count; /* size_t */
extern const struct key_type key_bytes; /* size_t; "65536", "64K", "4 MiB", "2GB" */
extern const struct key_type key_duration; /* time_ms; as duration_parse reads it */
extern const struct key_type key_choice;   /* an enum that indexes `names` */
extern const struct key_type key_address;  /* union address, with its port */
extern const struct key_type key_subnet;   /* struct subnet */

/* A key that is left out has its fallback. One that is given no value is zero, NULL or empty. */
struct key {
    const char *section, *name; /* in lower case */
    size_t offset;
    const struct key_type *type;
    const char *fallback; /* the default, as the file would say it */
    bool list;            /* the member is a struct any_list of the type, such as struct strings */
    bool required;        /* must not end up empty */
    bool reloads;         /* SIGHUP can change it */
    bool secret;          /* never quoted in a message */
    int64_t min, max;     /* of a count, a size or a duration; a `max` of 0 is none */
    const char *const *names;     /* of a choice; NULL-terminated */
    const struct key_table *each; /* see KEY_SECTIONS */
};

/* All the keys that fill one struct. */
struct key_table {
    size_t size;
    const struct key *keys;
    size_t count;
    const void *defaults; /* a struct with the values of keys that have no fallback, or NULL */
};

#define KEY(owner, member, section_name, key_name, key_type)                          \
    .section = (section_name), .name = (key_name), .offset = offsetof(owner, member), \
    .type = &(key_type)

/*
 * Any number of sections such as [subscriber NAME]. The member is a struct any_list of the structs
 * that `table` describes, in the file's order, each with its `const char *name` as first member.
 * They change on reload together or not at all, as this key's `reloads` says.
 */
#define KEY_SECTIONS(owner, member, section_name, table) \
    .section = (section_name), .offset = offsetof(owner, member), .list = true, .each = &(table)

#define KEY_TABLE(owner, table) .size = sizeof(owner), .keys = (table), .count = COUNT_OF(table)
