/* The server itself, its credentials and its audit trail. */
#include "lmsctl/rights.h"
#include "lmsctl/session.h"
#include "lmsctl/terminal.h"

#include <string.h>

enum { USUAL_AUDIT = 50 };

static void cell_bytes(struct buf *out, json_t *bytes, time_ms now UNUSED)
{
    buf_printf(out, "%.1f MB", json_number_value(bytes) / 1e6);
}

static void cell_ready(struct buf *out, json_t *ready, time_ms now UNUSED)
{
    buf_add_text(out, json_is_true(ready) ? "yes" : "NO, reports cannot be stored");
}

static void cell_damage(struct buf *out, json_t *damaged, time_ms now UNUSED)
{
    buf_add_text(out, json_is_true(damaged) ? "FOUND, see --salvage in lmsd(8)" : "none found");
}

static void cell_since(struct buf *out, json_t *seconds, time_ms now)
{
    if (json_number_value(seconds) > 0)
        view_add_duration(out, now - (time_ms)(json_number_value(seconds) * SECOND));
    else
        buf_add_text(out, "none");
}

static void cell_passive(struct buf *out, json_t *passive, time_ms now UNUSED)
{
    if (json_is_true(passive))
        buf_add_text(out, "YES, it only serves reads");
}

static void cell_wait(struct buf *out, json_t *seconds, time_ms now UNUSED)
{
    if (json_integer_value(seconds) <= 0)
        return;
    buf_add_text(out, "takes effect in ");
    view_add_duration(out, json_integer_value(seconds) * SECOND);
    buf_add_text(out, "; the log says what it will remove");
}

static void cell_expiry(struct buf *out, json_t *seconds, time_ms now)
{
    time_ms expiry = json_integer_value(seconds) * SECOND;
    if (!expiry)
        return;
    buf_add_text(out, expiry > now ? "expires in " : "EXPIRED for ");
    view_add_duration(out, expiry > now ? expiry - now : now - expiry);
}

#define WAIT_OF(key) "lmsd_retention_wait_seconds{key=\"" key "\"}"
#define EXPIRY_OF(section) "lmsd_certificate_expiry_timestamp_seconds{section=\"" section "\"}"

/* Each is a line, unless it is empty: its title, its name in JSON, and where /metrics has it. */
static const struct {
    struct column column;
    const char *metric;
} figures[] = {
    {{"Ready", "ready", cell_ready}, "lmsd_ready"},
    {{"Passive", "passive", cell_passive}, "lmsd_passive"},
    {{"Open emergencies", "openEmergencies"}, "lmsd_open_emergencies"},
    {{"Units", "units"}, "lmsd_units"},
    {{"Reports since start", "reports"}, "lmsd_reports_total{result=\"ok\"}"},
    {{"Queued writes", "queuedWrites"}, "lmsd_queued_writes"},
    {{"Live streams", "streams"}, "lmsd_streams"},
    {{"Subscriptions", "subscriptions"}, "lmsd_subscriptions"},
    {{"  failing", "subscriptionsFailing"}, "lmsd_subscriptions_failing"},
    {{"  paused", "subscriptionsPaused"}, "lmsd_subscriptions_paused"},
    {{"  events waiting", "subscriptionsBacklog"}, "lmsd_subscriptions_backlog"},
    {{"Ownerless configs", "configurationsOwnerless"}, "lmsd_configurations_ownerless"},
    {{"History held", "oldestEntry", cell_since}, "lmsd_oldest_entry_timestamp_seconds"},
    {{"Database", "databaseBytes", cell_bytes}, "lmsd_database_bytes"},
    {{"  damage", "databaseDamaged", cell_damage}, "lmsd_database_damaged"},
    {{"Peak memory", "peakMemoryBytes", cell_bytes}, "lmsd_peak_memory_bytes"},
    {{"Radios told to stop", "radiosToldToStop"}, "lmsd_stop_configurations_total"},
    {{"New retention", "retentionWait", cell_wait}, WAIT_OF("retention")},
    {{"New audit_retention", "auditRetentionWait", cell_wait}, WAIT_OF("audit_retention")},
    {{"New max_size", "maxSizeWait", cell_wait}, WAIT_OF("max_size")},
    {{"HTTP certificate", "httpCertificateExpiry", cell_expiry}, EXPIRY_OF("http")},
    {{"SIP certificate", "sipCertificateExpiry", cell_expiry}, EXPIRY_OF("sip")},
    {{"Callback certificate", "callbackCertificateExpiry", cell_expiry}, EXPIRY_OF("callbacks")},
    {{"RRLP certificate", "rrlpCertificateExpiry", cell_expiry}, EXPIRY_OF("rrlp")},
};

static json_t *read_figures(struct span metrics)
{
    json_t *status = json_object();
    while (metrics.length) {
        struct span value = span_cut(&metrics, '\n'), name = span_cut(&value, ' ');
        double number;
        for (size_t i = 0; i < COUNT_OF(figures); i++) {
            if (span_equals_nocase(name, figures[i].metric) && span_to_real(value, &number))
                json_set_at(status, figures[i].column.path, json_integer((json_int_t)number));
        }
    }
    return status;
}

static void print_figures(struct run *run, json_t *status)
{
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        const struct column *column = &figures[i].column;
        json_t *value = json_at(status, column->path);
        struct buf text = {0};
        if (!value)
            continue;
        (column->write ? column->write : cell_plain)(&text, value, api_client_now(run->client));
        if (text.length)
            terminal_say("%-20s %s", column->heading, buf_text(&text));
        buf_free(&text);
    }
}

/* A caller who may not read the figures still learns whether the server is ready. */
static json_t *fetch_status(struct run *run)
{
    struct api_response response;
    if (!session_send(run, &(struct api_request){.target = "/metrics"}, &response))
        return NULL;
    if (response.code != 403)
        return session_check(run, &response) ? read_figures(response.body) : NULL;
    if (!session_send(run, &(struct api_request){.target = "/readyz"}, &response))
        return NULL;
    json_t *status = json_pack("{si}", "ready", response.code == 200);
    json_t *health = json_loadb(response.body.data, response.body.length, 0, NULL);
    if (json_is_true(json_object_get(health, "passive")))
        json_set_at(status, "passive", json_integer(1));
    json_decref(health);
    return status;
}

static bool show_status(struct run *run)
{
    json_t *status = run_keep(run, fetch_status(run));
    if (!status)
        return false;
    if (!json_at(status, "ready"))
        return run_fail(run, EXIT_BROKEN, "the answer is not lmsd's; check LMS_URL");
    bool ready = json_integer_value(json_at(status, "ready")) != 0;
    json_set_at(status, "ready", json_boolean(ready));
    STRINGS_FOR_EACH (flag, STRINGS("passive", "databaseDamaged")) {
        if (json_at(status, flag))
            json_set_at(status, flag, json_boolean(json_integer_value(json_at(status, flag))));
    }
    if (!session_shows_json(run, status))
        print_figures(run, status);
    run->exit_code = ready ? EXIT_OK : EXIT_INCOMPLETE;
    return true;
}

static bool back_up(struct run *run)
{
    return download(run, session_target(run, run->path, NULL), run->operands.items[0]);
}

static bool show_audit(struct run *run)
{
    return session_show_list(run, USUAL_AUDIT) != NULL;
}

/* The token alone goes to standard output, so that it can be sent to a file. */
static bool create_token(struct run *run)
{
    json_t *token = session_call(run, "POST", run->path, run->input);
    if (token && !session_shows_json(run, token)) {
        terminal_note("Made the token %s. This is the only time that it is shown:",
                      json_text_at(token, "id"));
        terminal_say("%s", json_text_at(token, "token"));
    }
    rights_warn_of_unknown(run, json_at(token, "scope.targets"));
    return token != NULL;
}

static void cell_times(struct buf *out, json_t *count, time_ms now)
{
    if (json_integer_value(count) > 1)
        cell_plain(out, count, now);
}

static const struct column audit_columns[] = {
    {"TIME", "time", cell_time},    {"ACTOR", "actor"},
    {"ACTION", "action"},           {"OUTCOME", "outcome"},
    {"TIMES", "count", cell_times}, {"TARGETS", "targets", cell_few},
    {"DETAIL", "detail"},           {0},
};

static const struct column token_columns[] = {
    {"ID", "id"},
    {"ROLE", "role"},
    {"USER", "user"},
    {"SCOPE", "scope.targets", cell_targets},
    {"ACTIONS", "scope.actions"},
    {"MADE", "createdAt", cell_time},
    {"EXPIRES", "expiresAt", cell_time},
    {"NOTE", "note"},
    {0},
};

static const struct column key_columns[] = {
    {"ID", "id"}, {"USER", "user"}, {"MADE", "createdAt", cell_time}, {0}};
static const struct column trace_columns[] = {{"TIME", "at", cell_time}, {"TEXT", "text"}, {0}};

const struct command server_commands[] = {
    {"token list", "", "List the API tokens", "limit", "GET", "/tokens", run_list, token_columns,
     .examples = "token list --json"},
    {"token show", "TOKEN-ID", "Show a token, without its secret", "", "GET", "/tokens/{}",
     run_and_show, .examples = "token show t0123456789abcdef"},
    {"token create", "", "Make a token, and print it",
     "role=role user=user scope=scope.targets action=scope.actions expires=expiresAt note=note",
     "POST", "/tokens", create_token,
     .examples = "token create --role user --user sip:desk@mc.example.org --expires 90d\n"
                 "token create --role server --user cad >cad.token\n"
                 "token create --role server --user trackers --scope group:fire --action report"},
    {"token revoke", "TOKEN-ID", "Revoke a token", "", "DELETE", "/tokens/{}", run_and_show,
     .examples = "token revoke t0123456789abcdef"},

    {"key list", "", "List the XML protection keys, without their secrets", "user=user limit",
     "GET", "/keys", run_list, key_columns, .examples = "key list --user sip:anna@mc.example.org"},
    {"key show", "KEY-ID", "Show whose key this is", "", "GET", "/keys/{}", run_and_show,
     .examples = "key show 2a0b1c3d"},
    {"key set", "KEY-ID", "Store a key under its 8 hex digits", "user=user key-file=key", "PUT",
     "/keys/{}", run_and_show,
     .examples = "key set 2a0b1c3d --user sip:anna@mc.example.org --key-file anna.key"},
    {"key delete", "KEY-ID", "Remove a key", "", "DELETE", "/keys/{}", run_and_show,
     .examples = "key delete 2a0b1c3d"},

    {"audit", "", "Show who saw or changed what, the newest 50 by default",
     "actor=actor target=target from=from to=to limit", "GET", "/audit", show_audit, audit_columns,
     .examples = "audit --target sip:anna@mc.example.org --from 7d"},
    {"status", "", "Show whether the server is ready, and its main figures", "", "GET", "",
     show_status, .examples = "status --url https://lms.example.org --token-file admin.token"},
    {"trace", "ID", "Follow what becomes of a user's messages", "for", "PUT", "/traces/{}",
     run_trace, trace_columns, .examples = "trace sip:anna@mc.example.org --for 5m"},
    {"backup", "FILE", "Save a consistent copy of the database", "", "GET", "/backup", back_up,
     .examples = "backup lms-2026-12-21.db"},
    {0},
};
