/*
 * A subscriber gets a report without coordinates together with the unit's last fix at that time.
 * The log holds only what was reported. So if the unit has moved since, that fix is taken from the
 * same page of the log, or else sought in the unit's history.
 */
#include "core/feeds/engine.h"
#include "core/units/latest.h"
#include "store/store.h"

#include <string.h>

/* How many reports each read of history goes back. The fix is nearly always among the first. */
static const size_t look_back[] = {8, 1000};

struct last_fix_search {
    struct feeds *feeds;
    struct feed *feed; /* NULL once the feed no longer waits */
    uint32_t unit;
    int64_t before_seq;
    size_t attempt;
    struct history_query query;
    struct arena arena;
    struct log_page page;
};

static void set_last_fix(struct shared_entry *shared, const struct position *position)
{
    shared->last_fix_is_sought = false;
    if (position)
        shared->last_fix = memcpy(mem_alloc(sizeof *position), position, sizeof *position);
}

static bool is_fix_of(uint32_t unit, const struct log_entry *entry)
{
    return entry->unit == unit && entry->kind == ENTRY_REPORT && (entry->traits & TRAIT_NEWEST_FIX);
}

const struct position *last_fix_if_unmoved(const struct core *core, const struct log_entry *entry,
                                           struct arena *arena, time_ms now)
{
    const struct unit *unit = units_at(core->units, entry->unit);
    struct location latest;
    bool unmoved = (unit->fix_seq < entry->seq || entry->unstored) &&
                   latest_view(core->latest, unit, now, arena, &latest);
    return unmoved ? latest.position : NULL;
}

static void note_last_fix(const struct core *core, struct shared_entry *shared,
                          const struct log_entry *earlier, size_t count, time_ms now)
{
    const struct log_entry *entry = shared->entry;
    if (entry->kind != ENTRY_REPORT || !(entry->traits & TRAIT_NEWEST) ||
        (entry->traits & TRAIT_NEWEST_FIX))
        return;
    const struct unit *unit = units_of_entry(core->units, entry);
    if (!unit || !unit->fix_seq)
        return;
    struct arena arena = {0};
    set_last_fix(shared, last_fix_if_unmoved(core, entry, &arena, now));
    arena_free(&arena);
    if (unit->fix_seq < entry->seq || entry->unstored)
        return;
    while (count > 0 && !is_fix_of(entry->unit, &earlier[count - 1]))
        count--;
    if (count > 0)
        set_last_fix(shared, earlier[count - 1].location.position);
    else
        shared->last_fix_is_sought = true;
}

struct shared_entry *last_fix_share(struct feeds *feeds, const struct log_entry *entry,
                                    const struct log_entry *earlier, size_t count, time_ms now)
{
    struct shared_entry *shared = shared_entry_new(entry, &feeds->shared_entries);
    shared->users_version = feeds->users_version;
    note_last_fix(feeds->core, shared, earlier, count, now);
    return shared;
}

static const struct position *position_found(const struct last_fix_search *search)
{
    for (size_t i = 0; i < search->page.count; i++) {
        const struct log_entry *entry = &search->page.entries[i];
        if (is_fix_of(search->unit, entry) && entry->seq < search->before_seq)
            return entry->location.position;
    }
    return NULL;
}

/* All of this unit's entries in the page lack a fix, so one look-up of its last fix serves them. */
static void conclude(const struct last_fix_search *search, const struct position *position)
{
    const struct backlog *outbox = &search->feed->outbox;
    for (size_t i = outbox->first; i < outbox->end; i++) {
        if (outbox->items[i]->last_fix_is_sought && outbox->items[i]->entry->unit == search->unit)
            set_last_fix(outbox->items[i], position);
    }
}

static void read_history(struct last_fix_search *search);

static void on_history(void *arg, enum status status, time_ms now)
{
    struct last_fix_search *search = arg;
    struct feed *feed = search->feed;
    search->feeds->reads--;
    /* Trying again would not get past damage, so the reports go without their earlier fix. */
    if (status != STATUS_OK && search->page.damaged) {
        search->page = (struct log_page){0};
        status = STATUS_OK;
    }
    if (feed && status == STATUS_OK) {
        const struct position *position = position_found(search);
        if (!position && search->page.more && ++search->attempt < COUNT_OF(look_back)) {
            read_history(search);
            return;
        }
        conclude(search, position);
    }
    if (feed) {
        feed->last_fix_search = NULL;
        feed_end_read(feed, status, now);
    }
    arena_free(&search->arena);
    free(search);
}

static void read_history(struct last_fix_search *search)
{
    struct store *store = search->feeds->core->store;
    search->query.limit = look_back[search->attempt];
    search->page = (struct log_page){.arena = &search->arena};
    search->feeds->reads++;
    store->operations->read_history(store, &search->query, &search->page,
                                    (struct store_callback){on_history, search});
}

bool last_fix_seek(struct feed *feed)
{
    const struct backlog *outbox = &feed->outbox;
    size_t i = outbox->first;
    while (feed->outbox_has_sought && i < outbox->end && !outbox->items[i]->last_fix_is_sought)
        i++;
    feed->outbox_has_sought &= i < outbox->end;
    if (!feed->outbox_has_sought)
        return false;
    const struct log_entry *entry = outbox->items[i]->entry;
    struct last_fix_search *search = feed->last_fix_search = mem_alloc(sizeof *search);
    *search = (struct last_fix_search){feed->feeds, feed, entry->unit, entry->seq};
    search->query = (struct history_query){.units = &search->unit,
                                           .unit_count = 1,
                                           .to = entry->ordered_at,
                                           .after_time = entry->ordered_at,
                                           .after_seq = entry->seq};
    read_history(search);
    return true;
}

void last_fix_abandon(struct feed *feed)
{
    if (feed->last_fix_search)
        feed->last_fix_search->feed = NULL;
    feed->last_fix_search = NULL;
}
