/*
 * Group commit. Writes gather in one batch while the one before is with the store, and take effect
 * in memory only once they are on disk. What one operation writes is in one batch, and so atomic.
 */
#pragma once

#include "core/core.h"
#include "store/store.h"

/* Small records under text keys. Embed one in the module that keeps them in memory. */
struct collection {
    const char *name;
    const struct schema *schema;

    /*
     * The only place where the module's state changes: called for each record at start, and for
     * each change once it is on disk. `record` is NULL for a removal, perhaps of nothing.
     */
    void (*apply)(struct collection *collection, const char *key, const void *record, time_ms now);
};

enum status journal_restore(struct journal *journal, struct collection *collection, time_ms now,
                            struct fault *fault);

enum urgency { URGENCY_ROUTINE, URGENCY_EMERGENCY };

/* Ask before writing on a peer's behalf. STATUS_BUSY while the disk is too far behind. */
enum status journal_admit(const struct journal *journal, enum urgency urgency, struct fault *fault);

/* The writes that are not yet on disk. */
size_t journal_backlog(const struct journal *journal);

/* Copies the key and the record. NULL removes it. */
void journal_put(struct journal *journal, struct collection *collection, const char *key,
                 const void *record);

/* Copies the entry and gives it its seq. The copy lasts until its batch has been answered. */
const struct log_entry *journal_append(struct journal *journal, const struct log_entry *entry);

/* Copies the entry. False, and it is lost, if too many wait. It takes no room from reports. */
bool journal_audit(struct journal *journal, const struct audit_entry *entry);

#define JOURNAL_FAILURE "the database could not be written"

/* Returns STATUS_PENDING, and finishes the call once all that was written so far has settled. */
enum status journal_await(struct journal *journal, struct call *call);

/* As journal_await, and then for the events that applying the records has raised. */
enum status journal_await_effects(struct journal *journal, struct call *call);

/* As journal_await, for a callback, which gets STATUS_OK or STATUS_FAILED. */
void journal_then(struct journal *journal, struct store_callback callback);

/* The last change to this key that is not yet on disk, or NULL. A removal has no record. */
const struct record_change *journal_pending(struct journal *journal,
                                            const struct collection *collection, const char *key);

/* All such changes to a collection, oldest first. They last until the next commit ends. */
struct record_changes {
    const struct record_change **items;
    size_t count;
};
struct record_changes journal_all_pending(const struct journal *journal,
                                          const struct collection *collection, struct arena *arena);

/* The seq up to which every entry has been stored or dropped, and its watchers told. */
int64_t journal_settled_seq(const struct journal *journal);

/* For core.c and for restoring. */
void journal_resume_after(struct journal *journal, int64_t seq);

/* Commits what has gathered, or returns when to call again for that. Else TIME_NEVER. */
time_ms journal_flush(struct journal *journal, time_ms now);

bool journal_is_healthy(const struct journal *journal);
