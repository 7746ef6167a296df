#include "base/text_sort.h"

#include "base/text.h"

#include <string.h>

struct text_sort text_sort_begin(const char **items, size_t count, struct arena *arena)
{
    return (struct text_sort){items, arena_take(arena, count * sizeof *items), count, 1};
}

bool text_sort_advance(struct text_sort *sort)
{
    size_t length = sort->run_length;
    if (length >= sort->count)
        return false;
    size_t first = sort->next - sort->left - sort->right;
    size_t left = first + sort->left, right = first + length + sort->right;
    bool right_has_more = sort->right < length && right < sort->count;
    if (right_has_more &&
        (sort->left == length || strcmp(sort->items[right], sort->items[left]) < 0)) {
        sort->merged[sort->next++] = sort->items[right];
        sort->right++;
    } else {
        sort->merged[sort->next++] = sort->items[left];
        sort->left++;
    }
    if (sort->next == sort->count)
        *sort = (struct text_sort){sort->merged, sort->items, sort->count, 2 * length};
    else if (sort->left + sort->right == 2 * length)
        sort->left = sort->right = 0;
    return true;
}
