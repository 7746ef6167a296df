#include "core/reports/reports.h"

#include "core/audit.h"
#include "core/areas/areas.h"
#include "core/feeds/emergencies.h"
#include "core/journal.h"
#include "core/units/latest.h"
#include "core/module.h"
#include "core/report_reading.h"
#include "core/users/rights.h"
#include "core/admin/statistics.h"
#include "core/steering/attribution.h"
#include "core/admin/traces.h"

/* Refusing costs half as much as storing, so to refuse more would only store fewer. */
enum { SHED_ONE_IN = 10 };

struct reports {
    struct core *core;
    struct arena scratch; /* for one operation */
    unsigned flooding;
};

/* A report that has been judged, and not yet accepted. */
struct candidate {
    const struct report *report;
    enum status status;
    struct location location;
    struct person person;
    bool names_several; /* IDs that a trusted sender has put together */
    struct unit *unit;  /* NULL if it is new */
};

/* Does not tell an unknown user from a forbidden one, to a sender who may not know. */
static enum status identify(const struct clearance *sender, const char *sender_id,
                            struct candidate *candidate, struct fault *fault)
{
    struct location *location = &candidate->location;
    if (!clearance_speaks_for(sender, location->ids))
        return fault_set(fault, STATUS_FORBIDDEN, "ids", "the sender may not report for this user");
    if (sender->role == ROLE_USER) {
        candidate->person = sender->self;
    } else if (location->ids.count == 0 && location->emergency) {
        /* Somebody needs help, and only the sender can tell who. */
        people_find(sender->core, sender_id, &candidate->person);
        location->flags |= FLAG_BAD_VALUE;
    } else if (location->ids.count == 0) {
        return fault_set(fault, STATUS_INVALID, "ids", "is required: whose report is this?");
    } else if (people_gather(sender->core, location->ids, &candidate->person)) {
        candidate->names_several = location->ids.count > 1;
    } else if (!location->emergency) {
        return fault_set(fault, STATUS_INVALID, "ids", "these are not one user's");
    }
    if (!location->emergency && !people_admit(sender->core, &candidate->person))
        return fault_set(fault, STATUS_NOT_FOUND, "ids", "the user is not known");
    return STATUS_OK;
}

/* In a flood some routine reports are refused, which tells the senders to turn elsewhere. */
static enum status admit(struct reports *reports, const struct report *report, struct fault *fault)
{
    if (report->location.emergency)
        return journal_admit(reports->core->journal, URGENCY_EMERGENCY, fault);
    if (report->in_flood && ++reports->flooding % SHED_ONE_IN == 0)
        return fault_set(fault, STATUS_BUSY, NULL, "more reports arrive than can be read");
    return journal_admit(reports->core->journal, URGENCY_ROUTINE, fault);
}

static enum status judge(struct reports *reports, const struct call *call,
                         const struct clearance *sender, const struct report *report,
                         struct candidate *candidate, struct fault *fault)
{
    struct core *core = reports->core;
    struct location *location = &candidate->location;
    struct scrutiny scrutiny = {&reports->scratch, &core->settings->limits, fault};
    enum status status = admit(reports, report, fault);
    if (status == STATUS_OK)
        status = report_read(report, call->now, &scrutiny, location);
    if (status == STATUS_OK)
        status = identify(sender, call->who.id, candidate, fault);
    if (status == STATUS_FORBIDDEN)
        audit_refusal(core, call, "report", location->ids, fault->text);
    candidate->report = report;
    if (status != STATUS_OK)
        return status;
    if (!location->ue)
        location->ue = person_default_ue(&candidate->person);
    candidate->unit = units_find(core->units, &candidate->person, location->ue);
    if (candidate->unit)
        return STATUS_OK;
    return units_admit(core->units, &candidate->person, location->emergency, fault);
}

static void note_refusal(struct core *core, const struct call *call, const struct report *report,
                         enum status refusal, const struct fault *fault)
{
    const struct strings ids = report->location.ids;
    statistics_count_refusal(core, refusal);
    trace_note(core, call->who.role == ROLE_USER || !ids.count ? call->who.id : ids.items[0],
               call->now, "a report from %s was refused: %s%s%s", call->who.id, fault->field,
               fault->field[0] ? ": " : "", fault->text);
}

/* TS 23.280 10.9.3.1 step 4. */
static const struct log_entry *accept_report(struct reports *reports, const struct call *call,
                                             const struct candidate *candidate, uint64_t origin)
{
    struct core *core = reports->core;
    const struct person *person = &candidate->person;
    struct log_entry report = {
        .kind = ENTRY_REPORT,
        .logged_at = call->now,
        .location = candidate->location,
        .traits = candidate->location.initial_label ? TRAIT_OWN_LABEL : 0,
        .own_aliases = (unsigned)candidate->location.aliases.count,
        .origin = origin,
    };
    if (candidate->names_several || call->who.other_ids.count)
        people_remember(core, person);
    latest_complete(core, person, call->now, &reports->scratch, &report.location);
    struct unit *unit =
        candidate->unit ? candidate->unit : units_obtain(core->units, person, report.location.ue);
    attribution_take_report(core, unit, &candidate->report->address, &report.location,
                            &reports->scratch);
    const struct log_entry *entry = latest_accept(core->latest, unit, &report);
    emergencies_take_report(core->emergencies, unit, entry, candidate->report->emergency_cause);
    areas_take_report(core->areas, unit, entry);
    return entry;
}

static bool is_worth_retrying(enum status status)
{
    return status == STATUS_BUSY;
}

/* What becomes of a message whose emergencies are stored and whose other reports are not. */
struct partial_answer {
    struct call *call;
    enum status status;
};

static void answer_partly(void *arg, enum status status, time_ms now)
{
    const struct partial_answer *answer = arg;
    if (status != STATUS_OK)
        fault_describe(&answer->call->fault, NULL, JOURNAL_FAILURE);
    call_finish(answer->call, status == STATUS_OK ? answer->status : status, now);
}

static enum status accept_emergencies(struct reports *reports, struct call *call,
                                      const struct report *items,
                                      const struct candidate *candidates, size_t count,
                                      enum status refusal)
{
    /* A retransmission of a message that got 503 must not be recalled as a success. */
    bool succeeds = !is_worth_retrying(refusal), accepted = false;
    for (size_t i = 0; i < count; i++) {
        if (candidates[i].status == STATUS_OK && candidates[i].location.emergency)
            accepted = true;
    }
    if (!accepted)
        return refusal;
    for (size_t i = 0; i < count; i++) {
        if (candidates[i].status == STATUS_OK && (succeeds || candidates[i].location.emergency))
            accept_report(reports, call, &candidates[i], succeeds ? items[i].origin : 0);
    }
    struct partial_answer *answer = arena_alloc(&call->arena, sizeof *answer);
    *answer = (struct partial_answer){call, succeeds ? STATUS_OK : refusal};
    journal_then(reports->core->journal, (struct store_callback){answer_partly, answer});
    return STATUS_PENDING;
}

enum status reports_submit(struct reports *reports, struct call *call, const struct report *items,
                           size_t count)
{
    struct clearance sender;
    clearance_init(&sender, reports->core, &call->who);
    arena_reset(&reports->scratch);
    struct candidate *candidates = arena_alloc(&reports->scratch, count * sizeof *candidates);
    enum status refusal = STATUS_OK;
    for (size_t i = 0; i < count; i++) {
        struct fault fault;
        enum status status = judge(reports, call, &sender, &items[i], &candidates[i], &fault);
        candidates[i].status = status;
        if (status != STATUS_OK)
            note_refusal(reports->core, call, &items[i], status, &fault);
        if (status != STATUS_OK && (refusal == STATUS_OK || is_worth_retrying(status))) {
            refusal = status;
            call->fault = fault;
        }
    }
    if (refusal != STATUS_OK)
        return accept_emergencies(reports, call, items, candidates, count, refusal);
    for (size_t i = 0; i < count; i++)
        accept_report(reports, call, &candidates[i], items[i].origin);
    return journal_await(reports->core->journal, call);
}

struct submission {
    struct call *call;
    struct report_result *results;
    size_t count;
    const struct log_entry *entries[];
};

static void answer_each(void *arg, enum status status, time_ms now)
{
    const struct submission *submission = arg;
    for (size_t i = 0; i < submission->count; i++) {
        const struct log_entry *entry = submission->entries[i];
        if (entry && status != STATUS_OK)
            submission->results[i] = (struct report_result){status, .cause = JOURNAL_FAILURE};
        else if (entry && !entry->left_out)
            submission->results[i].seq = entry->seq;
    }
    call_finish(submission->call, STATUS_OK, now);
}

enum status reports_submit_each(struct reports *reports, struct call *call,
                                const struct report *items, size_t count,
                                struct report_result *results)
{
    struct clearance sender;
    clearance_init(&sender, reports->core, &call->who);
    struct submission *submission =
        arena_alloc(&call->arena, sizeof *submission + count * sizeof *submission->entries);
    *submission = (struct submission){call, results, count};
    bool accepted = false;
    for (size_t i = 0; i < count; i++) {
        struct candidate candidate = {0};
        struct fault fault;
        arena_reset(&reports->scratch);
        results[i] =
            (struct report_result){judge(reports, call, &sender, &items[i], &candidate, &fault)};
        if (results[i].status == STATUS_OK) {
            submission->entries[i] = accept_report(reports, call, &candidate, items[i].origin);
            accepted = true;
        } else {
            note_refusal(reports->core, call, &items[i], results[i].status, &fault);
            results[i].field = fault.field[0] ? arena_strdup(&call->arena, fault.field) : NULL;
            results[i].cause = arena_strdup(&call->arena, fault.text);
        }
    }
    if (!accepted)
        return STATUS_OK;
    journal_then(reports->core->journal, (struct store_callback){answer_each, submission});
    return STATUS_PENDING;
}

enum status reports_recall_origins(struct reports *reports, time_ms since,
                                   void (*visit)(void *arg, uint64_t origin), void *arg,
                                   struct fault *fault)
{
    struct store *store = reports->core->store;
    return store->operations->restore_origins(store, since, visit, arg, fault);
}

static enum status open_reports(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->reports = mem_alloc(sizeof *core->reports);
    core->reports->core = core;
    return STATUS_OK;
}

static void close_reports(struct core *core)
{
    arena_free(&core->reports->scratch);
    free(core->reports);
}

const struct module reports_module = {open_reports, close_reports};
