#include "lmsd/key_table.h"

#include <string.h>

/* A key of named sections takes their headings and all that is in them. */
static bool key_takes(const struct key *key, const struct ini_entry *entry)
{
    return text_equals(key->section, entry->section) &&
           (key->each || text_equals(key->name, entry->name));
}

static size_t key_size(const struct key *key)
{
    return key->list ? sizeof(struct any_list) : key->type->size;
}

void key_copy(const struct key *key, void *to, const void *from)
{
    memcpy((char *)to + key->offset, (const char *)from + key->offset, key_size(key));
}

static bool has_key(const struct key_table *table, const struct ini_entry *entry)
{
    for (size_t i = 0; i < table->count; i++) {
        const struct key *key = &table->keys[i];
        if (key_takes(key, entry) && (!key->each || has_key(key->each, entry)))
            return true;
    }
    return false;
}

bool key_table_knows(const struct key_table *table, const struct ini_entry *entry)
{
    if (entry->name)
        return has_key(table, entry);
    for (size_t i = 0; i < table->count; i++)
        if (text_equals(table->keys[i].section, entry->section) &&
            (table->keys[i].each || !entry->label))
            return true;
    return false;
}

static const struct ini_entry *take_next(const struct key *key, struct ini_entries *rest)
{
    while (rest->count) {
        const struct ini_entry *entry = rest->items++;
        rest->count--;
        if (key_takes(key, entry))
            return entry;
    }
    return NULL;
}

bool key_differs(const struct key *key, struct ini_entries a, struct ini_entries b)
{
    for (;;) {
        const struct ini_entry *x = take_next(key, &a), *y = take_next(key, &b);
        if (!x || !y)
            return x != y;
        if (!text_equals(x->label, y->label) || !text_equals(x->name, y->name) ||
            !text_equals(x->value, y->value))
            return true;
    }
}

static void *list_add(struct any_list *list, struct arena *arena, size_t size)
{
    char *items = arena_extend(arena, list->items, list->count, size);
    list->items = items;
    return memset(items + size * list->count++, 0, size);
}

static struct span unquote(struct span text)
{
    text = span_trim(text);
    bool quoted =
        text.length >= 2 && (text.data[0] == '"' || text.data[0] == '\'') &&
        memchr(text.data + 1, text.data[0], text.length - 1) == text.data + text.length - 1;
    return quoted ? span_trim((struct span){text.data + 1, text.length - 2}) : text;
}

static enum status read_item(const struct key *key, const struct key_source *source,
                             struct span text, void *member, struct fault *fault)
{
    if (!text.length)
        return STATUS_OK;
    struct key_input input = {key, arena_strndup(source->arena, text.data, text.length),
                              source->directory, source->arena};
    void *value = key->list ? list_add(member, source->arena, key->type->size) : member;
    const char *problem =
        text.data[0] == '"' ? "must end at its closing quote" : key->type->parse(&input, value);
    if (!problem)
        return STATUS_OK;
    if (key->secret)
        return fault_set(fault, STATUS_INVALID, NULL, "[%s] %s: the value %s", key->section,
                         key->name, problem);
    return fault_set(fault, STATUS_INVALID, NULL, "[%s] %s: \"%.100s\" %s", key->section, key->name,
                     input.text, problem);
}

static enum status read_value(const struct key *key, const struct key_source *source,
                              const char *value, void *member, struct fault *fault)
{
    struct span rest = unquote(span_of(value));
    if (!key->list)
        return read_item(key, source, rest, member, fault);
    enum status status = STATUS_OK;
    while (rest.length && status == STATUS_OK)
        status = read_item(key, source, unquote(span_cut(&rest, ',')), member, fault);
    return status;
}

/* Zero would be a choice that nobody made, or a number out of range. */
static bool may_be_empty(const struct key *key)
{
    return !key->required && (key->list || (!key->names && !key->min && key->type != &key_bool));
}

static enum status fill_key(const struct key *key, const struct key_source *source, void *member,
                            struct ini_fault *fault)
{
    struct ini_entries rest = source->entries;
    const struct ini_entry *first = take_next(key, &rest);
    if (!first && !key->fallback && key->required)
        return ini_refuse(fault, fault->line, "[%s] needs the key %s", key->section, key->name);
    if (first || key->fallback)
        memset(member, 0, key_size(key));
    if (!first)
        return key->fallback ? read_value(key, source, key->fallback, member, &fault->cause)
                             : STATUS_OK;
    for (const struct ini_entry *entry = first; entry; entry = take_next(key, &rest)) {
        fault->line = entry->line;
        if (entry != first && !key->list)
            return ini_refuse(fault, entry->line, "[%s] %s was already set on line %u",
                              key->section, key->name, first->line);
        if (read_value(key, source, entry->value, member, &fault->cause) != STATUS_OK)
            return STATUS_INVALID;
    }
    bool empty =
        key->list ? !((struct any_list *)member)->count : !unquote(span_of(first->value)).length;
    if (empty && !may_be_empty(key))
        return ini_refuse(fault, first->line, "[%s] %s needs a value", key->section, key->name);
    return STATUS_OK;
}

static enum status vet_label(const struct key *key, const struct any_list *earlier,
                             const struct ini_entry *heading, struct ini_fault *fault)
{
    if (!heading->label)
        return ini_refuse(fault, heading->line, "this section needs a name: [%s NAME]",
                          key->section);
    for (size_t i = 0; i < earlier->count; i++) {
        const void *item = (const char *)earlier->items + i * key->each->size;
        if (text_equals(*(const char *const *)item, heading->label))
            return ini_refuse(fault, heading->line, "there is already a [%s %s]", key->section,
                              heading->label);
    }
    return STATUS_OK;
}

static enum status fill_sections(const struct key *key, const struct key_source *source,
                                 struct any_list *list, struct ini_fault *fault)
{
    struct ini_entries rest = source->entries;
    for (const struct ini_entry *heading; (heading = take_next(key, &rest));) {
        struct key_source section = *source;
        section.entries = (struct ini_entries){heading, 1};
        for (; rest.count && rest.items->name; rest.items++, rest.count--)
            section.entries.count++;
        if (vet_label(key, list, heading, fault) != STATUS_OK)
            return STATUS_INVALID;
        void *item = list_add(list, source->arena, key->each->size);
        if (key_table_fill(key->each, &section, item, fault) != STATUS_OK)
            return STATUS_INVALID;
        *(const char **)item = heading->label;
    }
    return STATUS_OK;
}

/* Where a key that is missing should have been. */
static unsigned heading_line(const struct key *key, struct ini_entries entries)
{
    for (size_t i = 0; i < entries.count; i++)
        if (text_equals(entries.items[i].section, key->section))
            return entries.items[i].line;
    return 0;
}

enum status key_table_fill(const struct key_table *table, const struct key_source *source,
                           void *object, struct ini_fault *fault)
{
    if (table->defaults)
        memcpy(object, table->defaults, table->size);
    enum status status = STATUS_OK;
    for (size_t i = 0; i < table->count && status == STATUS_OK; i++) {
        const struct key *key = &table->keys[i];
        void *member = (char *)object + key->offset;
        fault->line = heading_line(key, source->entries);
        status = key->each ? fill_sections(key, source, member, fault)
                           : fill_key(key, source, member, fault);
    }
    return status;
}
