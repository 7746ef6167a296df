/* A doubly linked list whose links live inside the items. Zeroed lists and links are ready. */
#pragma once

#include "base/mem.h"

struct list_link {
    struct list_link *previous, *next;
};

struct list {
    struct list_link *first, *last;
    size_t count;
};

/* Declares `link` as each link in turn. The body may remove that link, and no other. */
/* NOLINTBEGIN(bugprone-macro-parentheses): a declarator cannot be parenthesised */
#define LIST_FOR_EACH(link, list)                              \
    for (struct list_link *link = (list)->first, *link##_next; \
         link && (link##_next = link->next, 1); link = link##_next)
/* NOLINTEND(bugprone-macro-parentheses) */

void list_append(struct list *list, struct list_link *link);

/* The link must be in this list. */
void list_remove(struct list *list, struct list_link *link);

/* Removes and returns the first link, or NULL. */
struct list_link *list_pop(struct list *list);
