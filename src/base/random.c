#include "base/random.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

void random_bytes(void *bytes, size_t size)
{
    for (size_t filled = 0; filled < size;) {
        ssize_t got = getrandom((char *)bytes + filled, size - filled, 0);
        if (got < 0 && errno != EINTR) {
            perror("getrandom");
            abort();
        }
        filled += got > 0 ? (size_t)got : 0;
    }
}

void random_hex(char *text, size_t size)
{
    random_bytes(text, size);
    for (size_t i = 0; i < size; i++)
        text[i] = "0123456789abcdef"[text[i] & 15];
    text[size - 1] = '\0';
}

uint64_t random_below(uint64_t bound)
{
    uint64_t value = 0;
    random_bytes(&value, sizeof value);
    return bound ? value % bound : 0;
}
