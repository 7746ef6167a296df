/* Fields of bits, the most significant first, as unaligned PER (X.691) lays them out. */
#pragma once

#include "base/buf.h"
#include "base/text.h"

struct bit_reader {
    struct span octets;
    size_t at;
    bool ran_out; /* what lies past the end reads as 0 */
};

/* At most 32. */
static inline uint32_t bits_take(struct bit_reader *reader, unsigned count)
{
    uint32_t value = 0;
    for (; count > 0; count--, reader->at++) {
        reader->ran_out |= reader->at / 8 >= reader->octets.length;
        unsigned octet = reader->ran_out ? 0 : (uint8_t)reader->octets.data[reader->at / 8];
        value = value << 1 | (octet >> (7 - reader->at % 8) & 1);
    }
    return value;
}

/* Zeroed, it is ready for use. The last octet is padded with zeros. */
struct bit_writer {
    struct buf octets;
    size_t at;
};

static inline void bits_put(struct bit_writer *writer, unsigned count, uint32_t value)
{
    for (; count > 0; count--, writer->at++) {
        if (writer->at % 8 == 0)
            buf_add_char(&writer->octets, 0);
        uint8_t *octet = (uint8_t *)writer->octets.data + writer->at / 8;
        *octet |= (uint8_t)((value >> (count - 1) & 1) << (7 - writer->at % 8));
    }
}
