/* Sorts texts one comparison at a time, so that a task can stop between any two. */
#pragma once

#include "base/arena.h"

#include <stdbool.h>

/* A merge sort. Each pass merges the runs of `items` in pairs into `merged`. */
struct text_sort {
    const char **items, **merged;
    size_t count, run_length;
    size_t next;        /* in `merged` */
    size_t left, right; /* how many have been taken from each run of the pair */
};

/* It overwrites `items`. */
struct text_sort text_sort_begin(const char **items, size_t count, struct arena *arena);

/* False once sort->items are in the order of strcmp. */
bool text_sort_advance(struct text_sort *sort);
