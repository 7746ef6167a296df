#include "base/hash.h"

#include "base/random.h"

#include <endian.h>
#include <string.h>

static uint64_t process_key[2];

__attribute__((constructor)) static void choose_key(void)
{
    random_bytes(process_key, sizeof process_key);
}

static inline uint64_t rotate(uint64_t value, int bits)
{
    return value << bits | value >> (64 - bits);
}

static inline void mix(uint64_t v[4])
{
    v[0] += v[1];
    v[2] += v[3];
    v[1] = rotate(v[1], 13) ^ v[0];
    v[3] = rotate(v[3], 16) ^ v[2];
    v[0] = rotate(v[0], 32) + v[3];
    v[2] += v[1];
    v[1] = rotate(v[1], 17) ^ v[2];
    v[3] = rotate(v[3], 21) ^ v[0];
    v[2] = rotate(v[2], 32);
}

static inline void absorb(uint64_t v[4], uint64_t word)
{
    v[3] ^= word;
    mix(v);
    v[0] ^= word;
}

static uint64_t word_at(const unsigned char *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return le64toh(word);
}

/* The bytes after the last whole word. */
static uint64_t tail_of(const unsigned char *bytes, size_t size)
{
    if (size > 8 && size % 8)
        return word_at(bytes + size - 8) >> (64 - size % 8 * 8);
    uint64_t tail = 0;
    for (size_t i = 0; i < size % 8; i++)
        tail |= (uint64_t)bytes[i] << i * 8;
    return tail;
}

static uint64_t siphash(uint64_t k0, uint64_t k1, const unsigned char *bytes, size_t size)
{
    uint64_t v[4] = {k0 ^ 0x736f6d6570736575U, k1 ^ 0x646f72616e646f6dU, k0 ^ 0x6c7967656e657261U,
                     k1 ^ 0x7465646279746573U};
    for (size_t at = 0; at + 8 <= size; at += 8)
        absorb(v, word_at(bytes + at));
    absorb(v, (uint64_t)size << 56 | tail_of(bytes, size));
    v[2] ^= 0xff;
    mix(v);
    mix(v);
    mix(v);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}

uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t size)
{
    return siphash(process_key[0] ^ seed, process_key[1], bytes, size);
}

uint64_t hash_text(uint64_t seed, const char *text)
{
    return hash_bytes(seed, text, text ? strlen(text) + 1 : 0);
}

uint64_t hash_stable(uint64_t seed, const void *bytes, size_t size)
{
    return siphash(seed, 0, bytes, size);
}

/* Each step can be undone, so that a change to any one word is sure to show in its lane. */
uint64_t hash_checksum(uint64_t seed, const void *bytes, size_t size)
{
    uint64_t lanes[4] = {size};
    const unsigned char *at = bytes;
    for (; size >= sizeof lanes; size -= sizeof lanes, at += sizeof lanes) {
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++)
            lanes[i] = rotate(lanes[i] + word_at(at + 8 * i) * 0x243f6a8885a308d3U, 29) *
                       0x9e3779b97f4a7c15U;
    }
    for (size_t i = 0; i < 4; i++)
        lanes[i] = htole64(lanes[i]);
    return hash_stable(hash_stable(seed, lanes, sizeof lanes), at, size);
}
