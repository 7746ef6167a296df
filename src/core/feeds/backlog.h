/* Lists of log entries, of which there is one copy however many lists hold it. */
#pragma once

#include "store/log_entry.h"

struct shared_entry {
    struct log_entry *entry;
    size_t holders;
    size_t *census; /* counts the copies in being */

    /* For a report that brought no new position. See standing.c. */
    struct position *standing; /* the one that it left standing; or NULL */
    bool standing_is_sought;
};

/* With one holder: the caller. */
struct shared_entry *shared_entry_new(const struct log_entry *entry, size_t *census);
void shared_entry_release(struct shared_entry *shared);

/* First in, first out. A zeroed backlog is ready for use. */
struct backlog {
    struct shared_entry **items;
    size_t first, end, capacity;
};

static inline size_t backlog_count(const struct backlog *backlog)
{
    return backlog->end - backlog->first;
}

static inline const struct log_entry *backlog_at(const struct backlog *backlog, size_t index)
{
    return backlog->items[backlog->first + index]->entry;
}

/* The backlog becomes one more holder. */
void backlog_push(struct backlog *backlog, struct shared_entry *shared);

/* The caller becomes the holder. NULL if it is empty. */
struct shared_entry *backlog_pop(struct backlog *backlog);

/* Visits from the newest to the oldest, and drops those for which `keep` is false. */
void backlog_sift(struct backlog *backlog, bool (*keep)(void *arg, const struct log_entry *entry),
                  void *arg);

void backlog_clear(struct backlog *backlog);
