#include "core/journal.h"

#include "base/table.h"
#include "core/audit.h"
#include "core/admin/audit_search.h"
#include "core/location_schema.h"
#include "core/module.h"
#include "core/watcher.h"

/* How much longer the queue may grow for emergencies alone. */
enum { EMERGENCY_HEADROOM = 8 };

enum { MOST_AUDITS = 65536 };

#define PROBE_INTERVAL SECOND

/*
 * A commit costs as much as dozens of reports, and a quick disk would take thousands a second. So
 * after a busy one the next waits for `commit_delay`, or until it is ample or holds an emergency.
 */
enum { BUSY_WEIGHT = 16, AMPLE_WEIGHT = 128 };

struct batch {
    struct arena arena;
    struct store_batch contents;
    struct collection **collections; /* of each change */
    struct table changes;            /* struct change_place */
    struct store_callback *callbacks;
    size_t callback_count;
    size_t weight; /* how many writes */
    bool urgent;
};

struct change_place {
    const char *name; /* collection and key */
    size_t index;
};

struct journal {
    struct core *core;
    struct batch *gathering, *writing, *spare;
    int64_t last_seq, settled_seq;
    bool failing;
    time_ms busy_at; /* when the last commit began, if it was a busy one; or 0 */
    struct timer probe;
    struct buf name;
};

#define BATCH_ADD(batch, items, count, item)                                        \
    do {                                                                            \
        (items) = arena_extend(&(batch)->arena, (items), (count), sizeof *(items)); \
        (items)[(count)] = (item);                                                  \
    } while (0)

static struct batch *gathering(struct journal *journal)
{
    if (!journal->gathering) {
        journal->gathering = journal->spare ? journal->spare : mem_alloc(sizeof(struct batch));
        journal->spare = NULL;
    }
    return journal->gathering;
}

static void batch_free(struct batch *batch)
{
    if (!batch)
        return;
    table_free(&batch->changes, NULL);
    arena_free(&batch->arena);
    free(batch);
}

static void batch_recycle(struct journal *journal, struct batch *batch)
{
    batch_free(journal->spare);
    table_free(&batch->changes, NULL);
    arena_reset(&batch->arena);
    *batch = (struct batch){.arena = batch->arena};
    journal->spare = batch;
}

enum status journal_admit(const struct journal *journal, enum urgency urgency, struct fault *fault)
{
    size_t room = journal->core->settings->limits.queue;
    if (urgency == URGENCY_EMERGENCY)
        room *= EMERGENCY_HEADROOM;
    if (journal->gathering && journal->gathering->weight >= room)
        return fault_set(fault, STATUS_BUSY, NULL, "too many writes are waiting for the disk");
    return STATUS_OK;
}

size_t journal_backlog(const struct journal *journal)
{
    return (journal->gathering ? journal->gathering->weight : 0) +
           (journal->writing ? journal->writing->weight : 0);
}

static const char *change_name(struct journal *journal, const struct collection *collection,
                               const char *key)
{
    journal->name.length = 0;
    buf_add_text(&journal->name, collection->name);
    buf_add_char(&journal->name, '\n');
    buf_add_text(&journal->name, key);
    return buf_text(&journal->name);
}

void journal_put(struct journal *journal, struct collection *collection, const char *key,
                 const void *record)
{
    struct batch *batch = gathering(journal);
    struct record_change change = {
        .collection = collection->name,
        .key = arena_strdup(&batch->arena, key),
        .schema = collection->schema,
        .record = record ? schema_copy(collection->schema, record, &batch->arena) : NULL,
    };
    struct change_place *place = arena_alloc(&batch->arena, sizeof *place);
    place->name = arena_strdup(&batch->arena, change_name(journal, collection, key));
    place->index = batch->contents.change_count++;
    table_put(&batch->changes, place);
    BATCH_ADD(batch, batch->contents.changes, place->index, change);
    BATCH_ADD(batch, batch->collections, place->index, collection);
    batch->weight++;
}

const struct log_entry *journal_append(struct journal *journal, const struct log_entry *entry)
{
    struct batch *batch = gathering(journal);
    struct log_entry *copy = schema_copy(&log_entry_schema, entry, &batch->arena);
    copy->seq = ++journal->last_seq;
    if (copy->kind == ENTRY_REPORT)
        copy->location.seq = copy->seq;
    BATCH_ADD(batch, batch->contents.entries, batch->contents.entry_count, copy);
    batch->contents.entry_count++;
    batch->urgent |= copy->location.emergency;
    batch->weight++;
    return copy;
}

bool journal_audit(struct journal *journal, const struct audit_entry *entry)
{
    struct batch *batch = gathering(journal);
    if (batch->contents.audit_count >= MOST_AUDITS)
        return false;
    struct audit_entry *copy = schema_copy(&audit_entry_schema, entry, &batch->arena);
    BATCH_ADD(batch, batch->contents.audits, batch->contents.audit_count, *copy);
    batch->contents.audit_count++;
    return true;
}

void journal_then(struct journal *journal, struct store_callback callback)
{
    struct batch *batch = gathering(journal);
    BATCH_ADD(batch, batch->callbacks, batch->callback_count, callback);
    batch->callback_count++;
}

static void finish_call(void *arg, enum status status, time_ms now)
{
    struct call *call = arg;
    if (status != STATUS_OK)
        fault_describe(&call->fault, NULL, JOURNAL_FAILURE);
    call_finish(call, status, now);
}

enum status journal_await(struct journal *journal, struct call *call)
{
    journal_then(journal, (struct store_callback){finish_call, call});
    return STATUS_PENDING;
}

struct awaited_effects {
    struct journal *journal;
    struct call *call;
};

static void await_effects(void *arg, enum status status, time_ms now)
{
    const struct awaited_effects *awaited = arg;
    if (status == STATUS_OK && awaited->journal->gathering)
        journal_await(awaited->journal, awaited->call);
    else
        finish_call(awaited->call, status, now);
}

enum status journal_await_effects(struct journal *journal, struct call *call)
{
    struct awaited_effects *awaited = arena_alloc(&call->arena, sizeof *awaited);
    *awaited = (struct awaited_effects){journal, call};
    journal_then(journal, (struct store_callback){await_effects, awaited});
    return STATUS_PENDING;
}

const struct record_change *journal_pending(struct journal *journal,
                                            const struct collection *collection, const char *key)
{
    const struct batch *newest_first[] = {journal->gathering, journal->writing};
    const char *name = change_name(journal, collection, key);
    for (size_t i = 0; i < COUNT_OF(newest_first); i++) {
        const struct batch *batch = newest_first[i];
        const struct change_place *place = batch ? table_get(&batch->changes, name) : NULL;
        if (place)
            return &batch->contents.changes[place->index];
    }
    return NULL;
}

static void collect_changes(const struct batch *batch, const struct collection *collection,
                            struct arena *arena, struct record_changes *found)
{
    for (size_t i = 0; batch && i < batch->contents.change_count; i++) {
        if (batch->collections[i] != collection)
            continue;
        found->items = arena_extend(arena, found->items, found->count, sizeof *found->items);
        found->items[found->count++] = &batch->contents.changes[i];
    }
}

struct record_changes journal_all_pending(const struct journal *journal,
                                          const struct collection *collection, struct arena *arena)
{
    struct record_changes found = {0};
    collect_changes(journal->writing, collection, arena, &found);
    collect_changes(journal->gathering, collection, arena, &found);
    return found;
}

static void take_effect(struct journal *journal, const struct batch *batch, enum status status,
                        time_ms now)
{
    for (size_t i = 0; status == STATUS_OK && i < batch->contents.change_count; i++) {
        const struct record_change *change = &batch->contents.changes[i];
        batch->collections[i]->apply(batch->collections[i], change->key, change->record, now);
    }
    for (size_t i = 0; i < batch->contents.entry_count; i++) {
        const struct log_entry *entry = batch->contents.entries[i];
        if (status == STATUS_OK && !entry->left_out)
            WATCHERS_TELL(journal->core, stored, entry, now);
        else
            WATCHERS_TELL(journal->core, dropped, entry, now);
        journal->settled_seq = entry->seq;
    }
    if (status != STATUS_OK)
        audit_note_lost(journal->core, batch->contents.audits, batch->contents.audit_count, now);
}

static void answer(struct journal *journal, struct batch *batch, enum status status, time_ms now)
{
    for (size_t i = 0; i < batch->callback_count; i++) {
        if (i + 1 < batch->callback_count)
            mem_expect(batch->callbacks[i + 1].arg, sizeof(struct call));
        batch->callbacks[i].call(batch->callbacks[i].arg, status, now);
    }
    batch_recycle(journal, batch);
}

/* What has gathered since was decided as if the failed batch stood, so it fails with it. */
static void on_commit(void *arg, enum status status, time_ms now)
{
    struct journal *journal = arg;
    struct batch *written = journal->writing, *doomed = NULL;
    journal->writing = NULL;
    journal->failing = status != STATUS_OK;
    if (journal->failing) {
        doomed = journal->gathering;
        journal->gathering = NULL;
        timers_start(&journal->core->timers, &journal->probe, now + PROBE_INTERVAL);
    }
    take_effect(journal, written, status, now);
    if (doomed)
        take_effect(journal, doomed, status, now);
    WATCHERS_TELL(journal->core, settled, status, now);
    answer(journal, written, status, now);
    if (doomed)
        answer(journal, doomed, status, now);
}

static time_ms due_time(const struct journal *journal, const struct batch *batch, time_ms now)
{
    bool may_wait = !batch->urgent && batch->weight < AMPLE_WEIGHT && journal->busy_at <= now;
    return may_wait ? journal->busy_at + journal->core->settings->commit_delay : now;
}

time_ms journal_flush(struct journal *journal, time_ms now)
{
    if (journal->writing || !journal->gathering)
        return TIME_NEVER;
    time_ms due = due_time(journal, journal->gathering, now);
    if (due > now)
        return due;
    journal->busy_at = journal->gathering->weight >= BUSY_WEIGHT ? now : 0;
    struct store *store = journal->core->store;
    journal->writing = journal->gathering;
    journal->gathering = NULL;
    store->operations->commit(store, &journal->writing->contents,
                              (struct store_callback){on_commit, journal});
    return TIME_NEVER;
}

/* A node that is not ready gets no traffic, so it must find out by itself that it is again. */
static void probe(struct timer *timer, UNUSED time_ms now)
{
    struct journal *journal = CONTAINER_OF(timer, struct journal, probe);
    if (journal->failing)
        gathering(journal);
}

struct restoring {
    struct collection *collection;
    time_ms now;
};

static void restore_record(void *arg, const char *key, const void *record)
{
    const struct restoring *restoring = arg;
    restoring->collection->apply(restoring->collection, key, record, restoring->now);
}

enum status journal_restore(struct journal *journal, struct collection *collection, time_ms now,
                            struct fault *fault)
{
    struct store *store = journal->core->store;
    return store->operations->restore_records(store, collection->name, collection->schema,
                                              restore_record, &(struct restoring){collection, now},
                                              fault);
}

void journal_resume_after(struct journal *journal, int64_t seq)
{
    journal->last_seq = journal->settled_seq = seq;
}

int64_t journal_settled_seq(const struct journal *journal)
{
    return journal->settled_seq;
}

static bool is_idle(const struct core *core)
{
    return !core->journal->writing && !core->journal->gathering;
}

bool journal_is_healthy(const struct journal *journal)
{
    return !journal->failing;
}

static enum status open_journal(struct core *core, UNUSED time_ms now, UNUSED struct fault *fault)
{
    core->journal = mem_alloc(sizeof *core->journal);
    *core->journal = (struct journal){.core = core, .probe.fire = probe};
    return STATUS_OK;
}

static void close_journal(struct core *core)
{
    struct journal *journal = core->journal;
    batch_free(journal->gathering);
    batch_free(journal->spare);
    buf_free(&journal->name);
    free(journal);
}

const struct module journal_module = {open_journal, close_journal, .is_idle = is_idle};
