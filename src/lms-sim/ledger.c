#include "lms-sim/ledger.h"

#include "base/json_writer.h"

#include <jansson.h>

bool number_set_add(struct number_set *set, uint64_t number)
{
    if (number_set_has(set, number))
        return false;
    set->words = mem_grow(set->words, &set->capacity, number / 64 + 1, sizeof *set->words);
    set->words[number / 64] |= UINT64_C(1) << number % 64;
    set->count++;
    return true;
}

bool number_set_has(const struct number_set *set, uint64_t number)
{
    return number / 64 < set->capacity && (set->words[number / 64] >> number % 64 & 1);
}

void number_set_free(struct number_set *set)
{
    free(set->words);
    *set = (struct number_set){0};
}

struct emergencies ledger_emergencies(const struct ledger *ledger)
{
    struct emergencies emergencies = {0};
    for (uint64_t number = 0; number < ledger->sent; number++) {
        if (crowd_is_emergency(&ledger->crowd, number)) {
            emergencies.sent++;
            emergencies.acknowledged += number_set_has(&ledger->acknowledged, number);
        }
    }
    return emergencies;
}

/* Each run of acknowledged reports as [first, last]. */
static void write_ranges(const struct ledger *ledger, struct buf *out)
{
    const struct number_set *set = &ledger->acknowledged;
    for (uint64_t number = 0; number < ledger->sent; number++) {
        if (!number_set_has(set, number))
            continue;
        json_begin_array(out, NULL);
        json_put_int(out, NULL, (int64_t)number);
        while (number_set_has(set, number + 1))
            number++;
        json_put_int(out, NULL, (int64_t)number);
        json_end_array(out);
    }
}

bool ledger_write(const struct ledger *ledger, FILE *file)
{
    struct buf out = {0};
    json_begin_object(&out, NULL);
    json_put_int(&out, "users", ledger->crowd.users);
    json_put_real(&out, "emergencyPercent", ledger->crowd.emergency_ppm / 1e4, 4);
    json_put_time(&out, "startedAt", ledger->started_at);
    json_put_time(&out, "endedAt", ledger->ended_at);
    json_put_int(&out, "sent", (int64_t)ledger->sent);
    json_begin_array(&out, "acknowledged");
    write_ranges(ledger, &out);
    json_end_array(&out);
    json_end_object(&out);
    bool written = fprintf(file, "%s\n", buf_text(&out)) > 0 && fflush(file) == 0;
    buf_free(&out);
    return written;
}

static bool read_ranges(struct ledger *ledger, json_t *ranges)
{
    json_int_t previous = -1;
    for (size_t i = 0; i < json_array_size(ranges); i++) {
        json_int_t first = 0, last = 0;
        if (json_unpack(json_array_get(ranges, i), "[II!]", &first, &last) != 0 ||
            first <= previous || last < first || (uint64_t)last >= ledger->sent)
            return false;
        for (json_int_t number = first; number <= last; number++)
            number_set_add(&ledger->acknowledged, (uint64_t)number);
        previous = last;
    }
    return json_is_array(ranges);
}

/* Returns NULL, or what is wrong, which may be the text in `error`. */
static const char *read_members(struct ledger *ledger, json_t *json, json_error_t *error)
{
    json_int_t users = 0, sent = 0;
    double percent = 0;
    const char *started_at = "", *ended_at = "";
    json_t *ranges = NULL;
    if (json_unpack_ex(json, error, 0, "{sI sF ss ss sI so}", "users", &users, "emergencyPercent",
                       &percent, "startedAt", &started_at, "endedAt", &ended_at, "sent", &sent,
                       "acknowledged", &ranges) != 0)
        return error->text;
    if (users < 1 || users > CROWD_MAX_USERS || percent < 0 || percent > 100 || sent < 0 ||
        sent > CROWD_MAX_REPORTS)
        return "a number is out of range";
    if (!time_parse(span_of(started_at), &ledger->started_at) ||
        !time_parse(span_of(ended_at), &ledger->ended_at))
        return "startedAt or endedAt is not a time";
    ledger->crowd = crowd_of((uint32_t)users, percent);
    ledger->sent = (uint64_t)sent;
    return read_ranges(ledger, ranges) ? NULL
                                       : "acknowledged must be rising ranges of what was sent";
}

enum status ledger_read(struct ledger *ledger, FILE *file, struct fault *fault)
{
    json_error_t error;
    json_t *json = json_loadf(file, 0, &error);
    const char *problem = json ? read_members(ledger, json, &error) : error.text;
    json_decref(json);
    if (problem)
        return fault_set(fault, STATUS_INVALID, "--ledger",
                         "not a file that 'lms-sim load --ledger' wrote: %s", problem);
    return STATUS_OK;
}

void ledger_free(struct ledger *ledger)
{
    number_set_free(&ledger->acknowledged);
}
