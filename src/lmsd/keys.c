#include "lmsd/setting.h"

#include "base/address.h"
#include "core/id.h"

#include <inttypes.h>
#include <string.h>

static const char *parse_text(const struct key_input *input, void *value)
{
    *(const char **)value = input->text;
    return NULL;
}

static const char *parse_id(const struct key_input *input, void *value)
{
    if (strpbrk(input->text, " \t"))
        return "must have no spaces; commas separate the items of a list";
    parse_text(input, value);
    return id_tidy(input->arena, value);
}

static const char *parse_path(const struct key_input *input, void *value)
{
    *(const char **)value =
        input->text[0] == '/' ? input->text
                              : arena_printf(input->arena, "%s/%s", input->directory, input->text);
    return NULL;
}

static const char *parse_bool(const struct key_input *input, void *value)
{
    return span_to_bool(span_of(input->text), value) ? NULL : "must be yes or no";
}

static const char *vet_range(const struct key_input *input, int64_t number, const char *unit)
{
    const struct key *key = input->key;
    if (number < key->min)
        return arena_printf(input->arena, "must be at least %" PRId64 "%s", key->min, unit);
    if (key->max && number > key->max)
        return arena_printf(input->arena, "must be at most %" PRId64 "%s", key->max, unit);
    return NULL;
}

static const char *parse_count(const struct key_input *input, void *value)
{
    int64_t count = 0;
    if (!span_to_int(span_of(input->text), &count))
        return "must be a whole number, in digits alone";
    *(size_t *)value = (size_t)count;
    return vet_range(input, count, "");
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

static const char *parse_bytes(const struct key_input *input, void *value)
{
    size_t digits = strspn(input->text, "0123456789");
    int shift = size_shift(span_trim(span_of(input->text + digits)));
    int64_t size = 0;
    if (shift < 0 || !span_to_int((struct span){input->text, digits}, &size) ||
        size > INT64_MAX >> shift)
        return "must be a size, such as 65536, 64K or 4M";
    *(size_t *)value = (size_t)(size << shift);
    return vet_range(input, size << shift, " bytes");
}

static const char *parse_duration(const struct key_input *input, void *value)
{
    if (!duration_parse(span_of(input->text), value))
        return "must be a duration, such as 500ms, 15s, 5m, 8h or 30d";
    return vet_range(input, *(time_ms *)value, "ms");
}

static const char *parse_choice(const struct key_input *input, void *value)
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

static const char *parse_address(const struct key_input *input, void *value)
{
    /* The port was given if the default makes no difference. */
    union address other;
    if (address_parse(value, span_of(input->text), 0) &&
        address_parse(&other, span_of(input->text), 1) &&
        address_port(value) == address_port(&other))
        return NULL;
    return "must be an IP address and a port, such as 127.0.0.1:8080 or [::1]:8080";
}

static const char *parse_subnet(const struct key_input *input, void *value)
{
    if (subnet_parse(value, span_of(input->text)))
        return NULL;
    return "must be an IP address or a network, such as 192.0.2.0/24 or fd00::/16";
}

const struct key_type key_text = {sizeof(const char *), parse_text};
const struct key_type key_id = {sizeof(const char *), parse_id};
const struct key_type key_path = {sizeof(const char *), parse_path};
const struct key_type key_bool = {sizeof(bool), parse_bool};
const struct key_type key_count = {sizeof(size_t), parse_count};
const struct key_type key_bytes = {sizeof(size_t), parse_bytes};
const struct key_type key_duration = {sizeof(time_ms), parse_duration};
const struct key_type key_choice = {sizeof(int), parse_choice};
const struct key_type key_address = {sizeof(union address), parse_address};
const struct key_type key_subnet = {sizeof(struct subnet), parse_subnet};
