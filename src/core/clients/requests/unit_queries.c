#include "core/steering/queries.h"

#include "base/random.h"
#include "core/module.h"
#include "core/steering/clients.h"
#include "core/steering/provisioning.h"
#include "core/watcher.h"

/* A query follows the configuration that it needs after this long, answered or not. */
#define CONFIGURATION_WAIT SECOND

/* A new asker has the client asked again if it has said yes and then nothing for this long. */
#define PATIENCE (5 * SECOND)

/* How long a configuration waits for its immediate report. */
#define IMMEDIATE_WAIT MINUTE

enum { REQUEST_ID_SIZE = sizeof "0123456789abcdef" };

struct query {
    const char *request_id, *unit_name; /* its keys in the two tables */
    char request_id_text[REQUEST_ID_SIZE];
    struct unit_key unit_key;
    struct queries *queries;
    struct errand errand;
    enum errand_lane lane;
    char *requester;
    struct list askers;
    struct strings configuration_ids;
    struct arena arena;
    time_ms ask_again_at;
    time_ms kept_until; /* even without an asker */
    bool ending;
    struct timer configured, abandoned;
};

struct queries {
    struct core *core;
    struct watcher watcher;
    struct table by_request_id, by_unit;
    struct arena scratch;
};

static struct query *query_of_unit(const struct queries *queries, uint32_t unit)
{
    if (queries->by_unit.count == 0)
        return NULL;
    struct unit_key key = unit_key(unit);
    const char **name = table_get(&queries->by_unit, key.text);
    return name ? CONTAINER_OF(name, struct query, unit_name) : NULL;
}

static void query_free(void *item)
{
    struct query *query = item;
    struct core *core = query->queries->core;
    errand_cancel(core->errands, &query->errand);
    timers_stop(&core->timers, &query->configured);
    timers_stop(&core->timers, &query->abandoned);
    arena_free(&query->arena);
    free(query->requester);
    free(query);
}

static void end(struct query *query, enum result_status status, const char *cause,
                const struct unit *from, time_ms now)
{
    table_remove(&query->queries->by_request_id, query->request_id);
    table_remove(&query->queries->by_unit, query->unit_name);
    query->ending = true;
    for (struct list_link *link; (link = list_pop(&query->askers));) {
        struct asker *asker = CONTAINER_OF(link, struct asker, link);
        asker->query = NULL;
        asker->answered(asker, status, cause, from, now);
    }
    query_free(query);
}

static void keep_until(struct query *query, time_ms time)
{
    query->kept_until = MAX_OF(query->kept_until, time);
    timers_start(&query->queries->core->timers, &query->abandoned, query->kept_until);
}

static void on_abandoned(struct timer *timer, time_ms now)
{
    struct query *query = CONTAINER_OF(timer, struct query, abandoned);
    if (query->askers.count == 0)
        end(query, RESULT_TIMEOUT, NULL, NULL, now);
}

static void send_query(struct errand *errand, struct channel *channel, const struct recipient *to,
                       time_ms now)
{
    struct query *query = CONTAINER_OF(errand, struct query, errand);
    query->ask_again_at = now + MAX_OF(PATIENCE, channel->slow_query);
    if (channel->slow_query)
        keep_until(query, now + channel->slow_query);
    channel->query(channel, errand->ticket, to,
                   &(struct client_query){query->request_id, query->requester});
}

static void on_answer(struct errand *errand, enum client_outcome outcome, const char *cause,
                      time_ms now)
{
    static const enum result_status statuses[] = {[CLIENT_DENIED] = RESULT_DENIED,
                                                  [CLIENT_UNREACHABLE] = RESULT_UNREACHABLE,
                                                  [CLIENT_SILENT] = RESULT_TIMEOUT,
                                                  [CLIENT_NO_FIX] = RESULT_NO_FIX};
    if (outcome != CLIENT_ACCEPTED)
        end(CONTAINER_OF(errand, struct query, errand), statuses[outcome], cause, NULL, now);
}

static void on_configured(struct timer *timer, time_ms now)
{
    struct query *query = CONTAINER_OF(timer, struct query, configured);
    errand_start(query->queries->core->errands, &query->errand, query->lane, now);
}

void queries_resume(struct queries *queries, uint32_t unit, time_ms now)
{
    struct query *query = query_of_unit(queries, unit);
    if (query && timer_is_running(&query->configured))
        timers_start(&queries->core->timers, &query->configured, now);
}

static void ask(struct query *query, const struct unit *unit, enum errand_lane lane, time_ms now)
{
    struct queries *queries = query->queries;
    struct core *core = queries->core;
    if (lane < query->lane) {
        query->lane = lane;
        errand_hurry(core->errands, &query->errand, lane);
    }
    if (errand_is_under_way(&query->errand) || timer_is_running(&query->configured) ||
        now < query->ask_again_at)
        return;
    arena_reset(&queries->scratch);
    const struct channel *channel =
        clients_reach(core->clients, unit, &queries->scratch, &(struct recipient){0});
    if (channel && channel->queries_need_configuration &&
        provisioning_prepare_for_query(core->provisioning, unit, now))
        timers_start(&core->timers, &query->configured, now + CONFIGURATION_WAIT);
    else
        errand_start(core->errands, &query->errand, query->lane, now);
}

static struct query *obtain(struct queries *queries, uint32_t unit, const char *requester)
{
    struct query *query = query_of_unit(queries, unit);
    if (query)
        return query;
    query = mem_alloc(sizeof *query);
    *query = (struct query){query->request_id_text,
                            query->unit_key.text,
                            .unit_key = unit_key(unit),
                            .queries = queries,
                            .errand = {send_query, on_answer, unit},
                            .lane = LANE_MASS_QUERY,
                            .requester = mem_strdup(requester),
                            .configured.fire = on_configured,
                            .abandoned.fire = on_abandoned};
    random_hex(query->request_id_text, sizeof query->request_id_text);
    table_put(&queries->by_request_id, query);
    table_put(&queries->by_unit, &query->unit_name);
    return query;
}

void queries_join(struct queries *queries, struct asker *asker, const struct unit *unit,
                  const char *requester, enum errand_lane lane, time_ms now)
{
    asker->query = obtain(queries, unit->number, requester);
    list_append(&asker->query->askers, &asker->link);
    ask(asker->query, unit, lane, now);
}

void queries_leave(struct asker *asker, time_ms now)
{
    struct query *query = asker->query;
    if (!query)
        return;
    list_remove(&query->askers, &asker->link);
    asker->query = NULL;
    if (query->askers.count == 0 && !query->ending && query->kept_until <= now)
        end(query, RESULT_TIMEOUT, NULL, NULL, now);
}

void queries_ask_for(struct queries *queries, uint32_t unit, const char *configuration_id,
                     time_ms now)
{
    const struct unit *asked = units_at(queries->core->units, unit);
    if (!asked)
        return;
    struct query *query = obtain(queries, unit, NULL);
    if (!strings_contain(query->configuration_ids, configuration_id))
        strings_add(&query->configuration_ids, &query->arena,
                    arena_strdup(&query->arena, configuration_id));
    keep_until(query, now + IMMEDIATE_WAIT);
    ask(query, asked, LANE_MASS_QUERY, now);
}

/* By request ID and by sender, who need not name the UE as we do. */
static struct query *answered_by(const struct queries *queries, const struct location *report)
{
    struct query *query = report->report_id && !report->uploaded
                              ? table_get(&queries->by_request_id, report->report_id)
                              : NULL;
    const struct unit *asked = query ? units_at(queries->core->units, query->errand.unit) : NULL;
    return asked && strings_contain(report->ids, asked->owner) ? query : NULL;
}

struct strings queries_configurations(const struct queries *queries, const struct location *report)
{
    const struct query *query = answered_by(queries, report);
    return query ? query->configuration_ids : (struct strings){0};
}

static void on_stored(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    struct queries *queries = CONTAINER_OF(watcher, struct queries, watcher);
    struct query *query =
        entry->kind == ENTRY_REPORT ? answered_by(queries, &entry->location) : NULL;
    if (query)
        end(query, entry->location.position ? RESULT_OK : RESULT_NO_FIX, NULL,
            units_at(queries->core->units, entry->unit), now);
}

static void on_dropped(struct watcher *watcher, const struct log_entry *entry, time_ms now)
{
    if (entry->left_out)
        on_stored(watcher, entry, now);
}

static enum status open_queries(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->queries = mem_alloc(sizeof *core->queries);
    *core->queries = (struct queries){core, {.stored = on_stored, .dropped = on_dropped}};
    list_append(&core->watchers, &core->queries->watcher.link);
    return STATUS_OK;
}

static void close_queries(struct core *core)
{
    list_remove(&core->watchers, &core->queries->watcher.link);
    table_free(&core->queries->by_unit, NULL);
    table_free(&core->queries->by_request_id, query_free);
    arena_free(&core->queries->scratch);
    free(core->queries);
}

const struct module queries_module = {open_queries, close_queries};
