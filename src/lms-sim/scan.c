#include "lms-sim/scan.h"

#include "lms-sim/digits.h"

#include <string.h>

unsigned scan_status(struct span message)
{
    static const char version[] = "SIP/2.0 ";
    const size_t skip = sizeof version - 1;
    uint64_t status = 0;
    if (message.length < skip + 3 || memcmp(message.data, version, skip) != 0 ||
        !digits_get(message.data + skip, 3, 10, &status))
        return 0;
    return status >= 100 && status <= 699 ? (unsigned)status : 0;
}

static uint64_t content_length(struct span headers)
{
    while (headers.length) {
        struct span value = span_cut(&headers, '\n');
        struct span name = span_trim(span_cut(&value, ':'));
        int64_t length = 0;
        if ((span_equals_nocase(name, "Content-Length") || span_equals_nocase(name, "l")) &&
            span_to_int(value, &length) && length >= 0)
            return (uint64_t)length;
    }
    return 0;
}

size_t scan_frame(struct span stream)
{
    if (!stream.length)
        return 0;
    if (stream.data[0] == '\r' || stream.data[0] == '\n')
        return 1;
    const char *blank_line = memmem(stream.data, stream.length, "\r\n\r\n", 4);
    if (!blank_line)
        return 0;
    size_t head = (size_t)(blank_line - stream.data) + 4;
    uint64_t body = content_length((struct span){stream.data, head});
    return body <= stream.length - head ? head + body : 0;
}
