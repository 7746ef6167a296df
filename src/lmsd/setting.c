#include "lmsd/setting.h"

#include "base/address.h"
#include "core/id.h"

#include <inttypes.h>
#include <string.h>

static const char *parse_text(const struct setting_input *input, void *value)
{
    *(const char **)value = input->text;
    return NULL;
}

static const char *parse_id(const struct setting_input *input, void *value)
{
    if (strpbrk(input->text, " \t"))
        return "must have no spaces; commas separate the items of a list";
    parse_text(input, value);
    return id_canonicalise(input->arena, value);
}

static const char *parse_path(const struct setting_input *input, void *value)
{
    *(const char **)value =
        input->text[0] == '/' ? input->text
                              : arena_printf(input->arena, "%s/%s", input->directory, input->text);
    return NULL;
}

static const char *parse_bool(const struct setting_input *input, void *value)
{
    return span_to_bool(span_of(input->text), value) ? NULL : "must be yes or no";
}

static const char *validate_range(const struct setting_input *input, int64_t number,
                                  const char *unit)
{
    const struct setting *key = input->key;
    if (number < key->min)
        return arena_printf(input->arena, "must be at least %" PRId64 "%s", key->min, unit);
    if (key->max && number > key->max)
        return arena_printf(input->arena, "must be at most %" PRId64 "%s", key->max, unit);
    return NULL;
}

static const char *parse_count(const struct setting_input *input, void *value)
{
    int64_t count = 0;
    if (!span_to_int(span_of(input->text), &count))
        return "must be a whole number, in digits alone";
    *(size_t *)value = (size_t)count;
    return validate_range(input, count, "");
}

/* The power of two that a suffix such as "K", "MB" or "GiB" stands for, or -1. */
static int size_shift(struct span suffix)
{
    static const char *const spellings[][3] = {{"", "B", "bytes"},
                                               {"K", "KB", "KiB"},
                                               {"M", "MB", "MiB"},
                                               {"G", "GB", "GiB"},
                                               {"T", "TB", "TiB"}};
    for (size_t power = 0; power < COUNT_OF(spellings); power++)
        for (size_t i = 0; i < COUNT_OF(spellings[0]); i++)
            if (span_equals_nocase(suffix, spellings[power][i]))
                return (int)power * 10;
    return -1;
}

static const char *parse_bytes(const struct setting_input *input, void *value)
{
    size_t digits = strspn(input->text, "0123456789");
    int shift = size_shift(span_trim(span_of(input->text + digits)));
    int64_t size = 0;
    if (shift < 0 || !span_to_int((struct span){input->text, digits}, &size) ||
        size > INT64_MAX >> shift)
        return "must be a size, such as 65536, 64K or 4M";
    *(size_t *)value = (size_t)(size << shift);
    return validate_range(input, size << shift, " bytes");
}

static const char *parse_duration(const struct setting_input *input, void *value)
{
    if (!duration_parse(span_of(input->text), value))
        return "must be a duration, such as 500ms, 15s, 5m, 8h or 30d";
    return validate_range(input, *(time_ms *)value, "ms");
}

static const char *parse_choice(const struct setting_input *input, void *value)
{
    const char *const *names = input->key->names;
    *(int *)value = text_index(names, input->text);
    if (*(int *)value >= 0)
        return NULL;
    const char *problem = arena_printf(input->arena, "must be %s", names[0]);
    while (*++names)
        problem = arena_printf(input->arena, "%s%s%s", problem, names[1] ? ", " : " or ", *names);
    return problem;
}

static const char *parse_address(const struct setting_input *input, void *value)
{
    /* The port was given if the default makes no difference. */
    union address other;
    if (address_parse(value, span_of(input->text), 0) &&
        address_parse(&other, span_of(input->text), 1) &&
        address_port(value) == address_port(&other))
        return NULL;
    return "must be an IP address and a port, such as 127.0.0.1:8080 or [::1]:8080";
}

static const char *parse_subnet(const struct setting_input *input, void *value)
{
    if (subnet_parse(value, span_of(input->text)))
        return NULL;
    return "must be an IP address or a network, such as 192.0.2.0/24 or fd00::/16";
}

const struct setting_type setting_text = {sizeof(const char *), parse_text};
const struct setting_type setting_id = {sizeof(const char *), parse_id};
const struct setting_type setting_path = {sizeof(const char *), parse_path};
const struct setting_type setting_bool = {sizeof(bool), parse_bool};
const struct setting_type setting_count = {sizeof(size_t), parse_count};
const struct setting_type setting_bytes = {sizeof(size_t), parse_bytes};
const struct setting_type setting_duration = {sizeof(time_ms), parse_duration};
const struct setting_type setting_choice = {sizeof(int), parse_choice};
const struct setting_type setting_address = {sizeof(union address), parse_address};
const struct setting_type setting_subnet = {sizeof(struct subnet), parse_subnet};

/* A key of named sections takes their headings and all that is in them. */
static bool key_takes(const struct setting *key, const struct ini_entry *entry)
{
    return text_equals(key->section, entry->section) &&
           (key->each || text_equals(key->name, entry->name));
}

static size_t key_size(const struct setting *key)
{
    return key->list ? sizeof(struct any_list) : key->type->size;
}

void setting_copy(const struct setting *key, void *to, const void *from)
{
    memcpy((char *)to + key->offset, (const char *)from + key->offset, key_size(key));
}

static bool has_key(const struct setting_table *table, const struct ini_entry *entry)
{
    for (size_t i = 0; i < table->count; i++) {
        const struct setting *key = &table->keys[i];
        if (key_takes(key, entry) && (!key->each || has_key(key->each, entry)))
            return true;
    }
    return false;
}

bool setting_table_knows(const struct setting_table *table, const struct ini_entry *entry)
{
    if (entry->name)
        return has_key(table, entry);
    for (size_t i = 0; i < table->count; i++)
        if (text_equals(table->keys[i].section, entry->section) &&
            (table->keys[i].each || !entry->label))
            return true;
    return false;
}

static const struct ini_entry *take_next(const struct setting *key, struct ini_entries *rest)
{
    while (rest->count) {
        const struct ini_entry *entry = rest->items++;
        rest->count--;
        if (key_takes(key, entry))
            return entry;
    }
    return NULL;
}

bool setting_differs(const struct setting *key, struct ini_entries a, struct ini_entries b)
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

static enum status read_item(const struct setting *key, const struct setting_source *source,
                             struct span text, void *member, struct fault *fault)
{
    if (!text.length)
        return STATUS_OK;
    struct setting_input input = {key, arena_strndup(source->arena, text.data, text.length),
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

static enum status read_value(const struct setting *key, const struct setting_source *source,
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
static bool may_be_empty(const struct setting *key)
{
    return !key->required &&
           (key->list || (!key->names && !key->min && key->type != &setting_bool));
}

static enum status fill_key(const struct setting *key, const struct setting_source *source,
                            void *member, struct ini_fault *fault)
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

static enum status validate_label(const struct setting *key, const struct any_list *earlier,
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

static enum status fill_sections(const struct setting *key, const struct setting_source *source,
                                 struct any_list *list, struct ini_fault *fault)
{
    struct ini_entries rest = source->entries;
    for (const struct ini_entry *heading; (heading = take_next(key, &rest));) {
        struct setting_source section = *source;
        section.entries = (struct ini_entries){heading, 1};
        for (; rest.count && rest.items->name; rest.items++, rest.count--)
            section.entries.count++;
        if (validate_label(key, list, heading, fault) != STATUS_OK)
            return STATUS_INVALID;
        void *item = list_add(list, source->arena, key->each->size);
        if (setting_table_fill(key->each, &section, item, fault) != STATUS_OK)
            return STATUS_INVALID;
        *(const char **)item = heading->label;
    }
    return STATUS_OK;
}

/* Where a key that is missing should have been. */
static unsigned heading_line(const struct setting *key, struct ini_entries entries)
{
    for (size_t i = 0; i < entries.count; i++)
        if (text_equals(entries.items[i].section, key->section))
            return entries.items[i].line;
    return 0;
}

enum status setting_table_fill(const struct setting_table *table,
                               const struct setting_source *source, void *object,
                               struct ini_fault *fault)
{
    if (table->defaults)
        memcpy(object, table->defaults, table->size);
    enum status status = STATUS_OK;
    for (size_t i = 0; i < table->count && status == STATUS_OK; i++) {
        const struct setting *key = &table->keys[i];
        void *member = (char *)object + key->offset;
        fault->line = heading_line(key, source->entries);
        status = key->each ? fill_sections(key, source, member, fault)
                           : fill_key(key, source, member, fault);
    }
    return status;
}
