#include "lms-sim/verification.h"

#include "base/json_writer.h"
#include "cli/json_path.h"

#include <inttypes.h>

enum { IDS_IN_QUERY = 100 };

/* How far the server's clock may be behind ours. */
#define CLOCK_SKEW (10 * MINUTE)

struct search {
    const struct ledger *ledger;
    struct api_client *client;
    struct number_set found;
    uint64_t duplicates;
};

/* Earlier and later runs walk the same paths. The time of measurement is by our own clock. */
static bool is_of_run(const struct ledger *ledger, json_t *location)
{
    time_ms time = 0;
    return time_parse(span_of(json_text_at(location, "measuredAt")), &time) &&
           time >= ledger->started_at && time <= ledger->ended_at;
}

static bool identify(const struct crowd *crowd, json_t *location, uint64_t *number)
{
    json_t *ids = json_object_get(location, "ids");
    struct geo_point point = {json_number_value(json_at(location, "position.lat")),
                              json_number_value(json_at(location, "position.lon"))};
    bool emergency = json_is_true(json_object_get(location, "emergency"));
    for (size_t i = 0; i < json_array_size(ids); i++)
        if (crowd_identify(crowd, json_string_value(json_array_get(ids, i)), point, number))
            return emergency == crowd_is_emergency(crowd, *number);
    return false;
}

static void note_location(struct search *search, json_t *location)
{
    const struct ledger *ledger = search->ledger;
    uint64_t number = 0;
    if (is_of_run(ledger, location) && identify(&ledger->crowd, location, &number) &&
        number < ledger->sent && !number_set_add(&search->found, number))
        search->duplicates++;
}

/* Reads every page of a query. */
static enum status read_history(struct search *search, struct buf *target, struct fault *fault)
{
    const size_t query_length = target->length;
    for (bool more = true; more;) {
        json_t *page = NULL;
        enum status status = api_client_get(search->client, buf_text(target), &page, fault);
        if (status != STATUS_OK)
            return status;
        json_t *items = json_object_get(page, "items");
        bool is_list = json_is_array(items);
        for (size_t i = 0; i < json_array_size(items); i++)
            note_location(search, json_array_get(items, i));
        const char *next = json_string_value(json_object_get(page, "next"));
        more = next != NULL;
        target->length = query_length;
        if (more)
            api_client_add_parameter(target, "cursor", next);
        json_decref(page);
        if (!is_list)
            return fault_set(fault, STATUS_FAILED, "LMS_URL", "the answer is not a list");
    }
    return STATUS_OK;
}

/* Asks for the users who sent the reports from `first` to before `end`. */
static void write_query(struct buf *target, const struct ledger *ledger, uint64_t first,
                        uint64_t end)
{
    char from[TIME_TEXT_SIZE], id[CROWD_ID_SIZE];
    target->length = 0;
    buf_add_text(target, "/history");
    api_client_add_parameter(target, "from", time_format(from, ledger->started_at - CLOCK_SKEW));
    for (uint64_t number = first; number < end; number++)
        api_client_add_parameter(target, "id", crowd_user_id(id, &ledger->crowd, number));
}

enum status verification_probe(struct api_client *client, struct fault *fault)
{
    struct ledger nothing_sent = {.crowd.users = 1, .started_at = clock_now() + DAY};
    struct search search = {&nothing_sent, client};
    struct buf target = {0};
    write_query(&target, &nothing_sent, 0, 1);
    enum status status = read_history(&search, &target, fault);
    buf_free(&target);
    return status;
}

enum status verification_run(struct verification *result, const struct ledger *ledger,
                             struct api_client *client, struct fault *fault)
{
    struct search search = {ledger, client};
    struct buf target = {0};
    enum status status = STATUS_OK;
    uint64_t users = MIN_OF(ledger->sent, ledger->crowd.users);
    for (uint64_t first = 0; first < users && status == STATUS_OK; first += IDS_IN_QUERY) {
        write_query(&target, ledger, first, MIN_OF(first + IDS_IN_QUERY, users));
        status = read_history(&search, &target, fault);
    }
    *result = (struct verification){.stored = search.found.count, .duplicates = search.duplicates};
    for (uint64_t number = 0; number < ledger->sent; number++)
        if (number_set_has(&ledger->acknowledged, number) &&
            !number_set_has(&search.found, number) && result->missing++ == 0)
            result->first_missing = number;
    number_set_free(&search.found);
    buf_free(&target);
    return status;
}

bool verification_passed(const struct verification *result)
{
    return !result->missing && !result->duplicates;
}

void verification_print(const struct verification *result, const struct ledger *ledger)
{
    char user[CROWD_ID_SIZE];
    printf("stored        %" PRIu64 "\n", result->stored);
    printf("duplicates    %" PRIu64 "\n", result->duplicates);
    printf("missing       %" PRIu64, result->missing);
    if (result->missing)
        printf(", first report %" PRIu64 " of %s", result->first_missing / ledger->crowd.users + 1,
               crowd_user_id(user, &ledger->crowd, result->first_missing));
    putchar('\n');
}

void verification_write(const struct verification *result, struct buf *out)
{
    json_put_int(out, "stored", (int64_t)result->stored);
    json_put_int(out, "duplicates", (int64_t)result->duplicates);
    json_put_int(out, "missing", (int64_t)result->missing);
}
