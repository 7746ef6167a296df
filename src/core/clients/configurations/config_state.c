#include "core/steering/provisions.h"

#include "base/encoding.h"
#include "base/hash.h"
#include "core/steering/clients.h"

#include <string.h>

/* So many units share a timer and a stored record. */
enum { BLOCK_UNITS = 64, RECEIPT_BYTES = 4 };

/* Few enough at a time that reports keep their room in the journal. */
enum { BLOCKS_PER_SAVING = 1024 };
#define SAVING_DELAY SECOND

struct provision_block {
    struct provisions *provisions;
    uint32_t first;
    bool unsaved;
    struct list_link link;
    struct timer review;
    struct provision items[BLOCK_UNITS];
};

struct block_record {
    const char *receipts; /* in hex */
};

static const struct field record_fields[] = {
    {FIELD(struct block_record, receipts, "receipts", FIELD_TEXT),
     .max = 2 * BLOCK_UNITS * RECEIPT_BYTES},
};
static const struct schema record_schema = {SCHEMA(struct block_record, record_fields)};

static void review_by(struct provision_block *block, uint32_t seconds)
{
    if (!timer_is_running(&block->review) || block->review.due > seconds * SECOND)
        timers_start(&block->provisions->core->timers, &block->review, seconds * SECOND);
}

static void review_block(struct timer *timer, time_ms now)
{
    struct provision_block *block = CONTAINER_OF(timer, struct provision_block, review);
    for (uint32_t i = 0; i < BLOCK_UNITS; i++) {
        struct provision *provision = &block->items[i];
        if (provision->review_at * SECOND > now) {
            review_by(block, provision->review_at);
        } else if (provision->review_at) {
            provision->review_at = 0;
            block->provisions->due(block->provisions, block->first + i, now);
        }
    }
}

static struct provision_block *block_of(struct provisions *provisions, uint32_t number)
{
    size_t index = number / BLOCK_UNITS;
    if (index < provisions->capacity && provisions->blocks[index])
        return provisions->blocks[index];
    provisions->blocks =
        mem_grow(provisions->blocks, &provisions->capacity, index + 1, sizeof *provisions->blocks);
    struct provision_block *block = provisions->blocks[index] = mem_alloc(sizeof *block);
    block->provisions = provisions;
    block->first = number - number % BLOCK_UNITS;
    block->review.fire = review_block;
    return block;
}

struct provision *provisions_at(struct provisions *provisions, uint32_t number)
{
    return &block_of(provisions, number)->items[number % BLOCK_UNITS];
}

void provisions_review_at(struct provisions *provisions, uint32_t number, time_ms time)
{
    uint32_t seconds = (uint32_t)((time + SECOND - 1) / SECOND);
    provisions_at(provisions, number)->review_at = seconds;
    review_by(block_of(provisions, number), seconds);
}

void provisions_assign(struct provisions *provisions, struct merge **slot, struct merge *merge)
{
    struct merge *old = *slot;
    *slot = merge;
    if (merge)
        merge->holders++;
    if (old && --old->holders == 0)
        merge_free(table_remove(&provisions->merges, old->key));
}

/* Units with the same configurations and the same wire share one merge. */
static struct merge *shared_merge(struct provisions *provisions,
                                  struct held_configurations applying, const struct wire *wire)
{
    struct buf *key = &provisions->text;
    key->length = 0;
    const uint64_t limits[] = {wire->triggers, wire->report, wire->areas};
    base64_encode(key, limits, sizeof limits);
    for (size_t i = 0; i < applying.count; i++) {
        buf_add_char(key, ' ');
        buf_add_int(key, (int64_t)applying.items[i]->version);
    }
    struct merge *merge = table_get(&provisions->merges, buf_text(key));
    if (!merge) {
        merge = merge_new(applying, wire);
        merge->key = arena_strdup(&merge->arena, buf_text(key));
        table_put(&provisions->merges, merge);
    }
    return merge;
}

static struct merge *merge_for(struct provisions *provisions, const struct unit *unit)
{
    const struct core *core = provisions->core;
    struct arena *scratch = &provisions->scratch;
    struct person person;
    arena_reset(scratch);
    people_find(core, unit->owner, &person);
    struct held_configurations applying =
        configurations_applying(core->configurations, &person, scratch);
    if (applying.count == 0)
        return NULL;
    const struct channel *channel =
        clients_reach(core->clients, unit, scratch, &(struct recipient){0});
    bool takes_one = channel && channel->wire.triggers;
    return shared_merge(provisions, applying, takes_one ? &channel->wire : &boundless_wire);
}

void provisions_forget_failures(struct provisions *provisions, struct provision *provision)
{
    shared_texts_assign(&provisions->causes, &provision->cause, NULL);
    provision->failures = 0;
    provision->away = false;
}

struct provision *provisions_refresh(struct provisions *provisions, const struct unit *unit)
{
    struct provision *provision = provisions_at(provisions, unit->number);
    if (provision->current)
        return provision;
    struct merge *wanted = merge_for(provisions, unit);
    const struct merge *old = provision->wanted;
    if ((wanted ? wanted->fingerprint : 0) != (old ? old->fingerprint : 0))
        provisions_forget_failures(provisions, provision);
    if (wanted != old)
        provision->crossed = 0;
    provisions_assign(provisions, &provision->wanted, wanted);
    provision->current = true;
    return provision;
}

/* It names the unit, since one that has never reported may have another number after a restart. */
uint32_t receipt_for(const struct unit *unit, uint64_t fingerprint)
{
    uint64_t hash = hash_stable(fingerprint, unit->owner, strlen(unit->owner));
    uint32_t receipt = (uint32_t)hash_stable(hash, unit->ue, strlen(unit->ue));
    return MAX_OF(receipt, RECEIPT_UNKNOWN + 1U);
}

void provisions_set_receipt(struct provisions *provisions, uint32_t number, uint32_t receipt,
                            time_ms now)
{
    struct provision_block *block = block_of(provisions, number);
    struct provision *provision = &block->items[number - block->first];
    if (provision->receipt != receipt && !block->unsaved) {
        block->unsaved = true;
        list_append(&provisions->unsaved, &block->link);
        if (!timer_is_running(&provisions->saving))
            timers_start(&provisions->core->timers, &provisions->saving, now + SAVING_DELAY);
    }
    provision->receipt = receipt;
}

static void save_block(struct provisions *provisions, struct provision_block *block)
{
    uint8_t bytes[BLOCK_UNITS * RECEIPT_BYTES];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(block->items[i / RECEIPT_BYTES].receipt >> i % RECEIPT_BYTES * 8);
    provisions->text.length = 0;
    hex_encode(&provisions->text, bytes, sizeof bytes);
    struct unit_key key = unit_key(block->first);
    journal_put(provisions->core->journal, &provisions->receipts, key.text,
                &(struct block_record){buf_text(&provisions->text)});
    block->unsaved = false;
}

static void save_blocks(struct provisions *provisions, size_t most)
{
    for (struct list_link *link; most > 0 && (link = list_pop(&provisions->unsaved)); most--)
        save_block(provisions, CONTAINER_OF(link, struct provision_block, link));
}

void provisions_save(struct provisions *provisions)
{
    save_blocks(provisions, SIZE_MAX);
}

static void on_saving(struct timer *timer, time_ms now)
{
    struct provisions *provisions = CONTAINER_OF(timer, struct provisions, saving);
    save_blocks(provisions, BLOCKS_PER_SAVING);
    if (provisions->unsaved.count)
        timers_start(&provisions->core->timers, timer, now + SAVING_DELAY);
}

/* Once restored, memory is ahead of the disk. */
static void restore_block(struct collection *collection, const char *key, const void *record,
                          UNUSED time_ms now)
{
    struct provisions *provisions = CONTAINER_OF(collection, struct provisions, receipts);
    const struct block_record *block = record;
    uint8_t bytes[BLOCK_UNITS * RECEIPT_BYTES];
    if (provisions->restored || !block->receipts ||
        !hex_decode_exact(bytes, sizeof bytes, span_of(block->receipts)))
        return;
    uint32_t first = unit_of_key(key);
    for (uint32_t i = 0; i < sizeof bytes; i++) {
        uint32_t number = first + i / RECEIPT_BYTES;
        if (units_at(provisions->core->units, number))
            provisions_at(provisions, number)->receipt |= (uint32_t)bytes[i]
                                                          << i % RECEIPT_BYTES * 8;
    }
}

enum status provisions_open(struct provisions *provisions, time_ms now, struct fault *fault)
{
    provisions->receipts = (struct collection){"receipts", &record_schema, restore_block};
    provisions->saving.fire = on_saving;
    enum status status =
        journal_restore(provisions->core->journal, &provisions->receipts, now, fault);
    provisions->restored = true;
    return status;
}

static void release_merge(void *merge)
{
    merge_free(merge);
}

void provisions_close(struct provisions *provisions)
{
    struct timers *timers = &provisions->core->timers;
    for (size_t i = 0; i < provisions->capacity; i++) {
        if (provisions->blocks[i])
            timers_stop(timers, &provisions->blocks[i]->review);
        free(provisions->blocks[i]);
    }
    timers_stop(timers, &provisions->saving);
    free(provisions->blocks);
    table_free(&provisions->merges, release_merge);
    shared_texts_free(&provisions->causes);
    arena_free(&provisions->scratch);
    buf_free(&provisions->text);
}
