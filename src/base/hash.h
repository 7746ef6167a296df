/* SipHash-1-3. Chain pieces by passing one hash as the seed of the next. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Under a key chosen at start, so that no peer can aim collisions at a table. */
uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t size);

/* As hash_bytes. NULL and "" hash differently. */
uint64_t hash_text(uint64_t seed, const char *text);

/* The same in every process, for hashes that are stored. */
uint64_t hash_stable(uint64_t seed, const void *bytes, size_t size);

/* As stable, and quicker on long texts. It tells accidents apart, not what is made to collide. */
uint64_t hash_checksum(uint64_t seed, const void *bytes, size_t size);
