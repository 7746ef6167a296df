#include "base/shared_texts.h"

#include "base/text.h"

#include <string.h>

struct shared_text {
    const char *key;
    size_t holders;
    char text[];
};

static const char *hold(struct shared_texts *texts, const char *text)
{
    struct shared_text *shared = table_get(&texts->table, text);
    if (!shared) {
        size_t size = strlen(text) + 1;
        shared = mem_alloc(sizeof *shared + size);
        shared->key = memcpy(shared->text, text, size);
        table_put(&texts->table, shared);
    }
    shared->holders++;
    return shared->text;
}

void shared_texts_assign(struct shared_texts *texts, const char **slot, const char *text)
{
    const char *old = *slot;
    if (text_equals(old, text))
        return;
    *slot = text ? hold(texts, text) : NULL;
    if (old && --CONTAINER_OF(old, struct shared_text, text)->holders == 0)
        free(table_remove(&texts->table, old));
}

void shared_texts_free(struct shared_texts *texts)
{
    table_free(&texts->table, free);
}
