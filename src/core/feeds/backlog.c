#include "core/feeds/backlog.h"

#include "core/location_schema.h"

#include <string.h>

struct shared_entry *shared_entry_new(const struct log_entry *entry, size_t *total)
{
    struct shared_entry *shared = mem_alloc(sizeof *shared);
    *shared = (struct shared_entry){schema_clone(&log_entry_schema, entry), 1, total};
    ++*total;
    return shared;
}

void shared_entry_release(struct shared_entry *shared)
{
    if (!shared || --shared->holders > 0)
        return;
    --*shared->total;
    free(shared->json.text);
    free(shared->last_fix);
    free(shared->entry);
    free(shared);
}

void backlog_push(struct backlog *backlog, struct shared_entry *shared)
{
    if (backlog->end == backlog->capacity && backlog->first > backlog->capacity / 2) {
        backlog->end -= backlog->first;
        memmove(backlog->items, backlog->items + backlog->first, backlog->end * sizeof shared);
        backlog->first = 0;
    }
    backlog->items = mem_grow(backlog->items, &backlog->capacity, backlog->end + 1, sizeof shared);
    backlog->items[backlog->end++] = shared;
    shared->holders++;
}

struct shared_entry *backlog_pop(struct backlog *backlog)
{
    return backlog_count(backlog) ? backlog->items[backlog->first++] : NULL;
}

void backlog_sift(struct backlog *backlog, bool (*keep)(void *arg, const struct log_entry *entry),
                  void *arg)
{
    size_t kept_from = backlog->end;
    for (size_t i = backlog->end; i > backlog->first; i--) {
        struct shared_entry *shared = backlog->items[i - 1];
        if (keep(arg, shared->entry))
            backlog->items[--kept_from] = shared;
        else
            shared_entry_release(shared);
    }
    backlog->first = kept_from;
}

void backlog_clear(struct backlog *backlog)
{
    while (backlog_count(backlog))
        shared_entry_release(backlog_pop(backlog));
    free(backlog->items);
    *backlog = (struct backlog){0};
}
