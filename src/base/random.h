/* Unpredictable bytes from the kernel. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void random_bytes(void *bytes, size_t size);

/* Fills `text` with size - 1 hex digits and a NUL. */
void random_hex(char *text, size_t size);

/* 0 to bound - 1, for jitter. */
uint64_t random_below(uint64_t bound);
