/* What a simulated radio says, whatever carries it. It owns nothing that it points to. */
#pragma once

#include "base/clock.h"
#include "geo/point.h"

/* Where a radio is, and how it is moving. */
struct fix {
    struct geo_point point;
    double speed;   /* metres a second */
    double bearing; /* degrees from north */
};

enum content {
    CONTENT_POSITION = 1 << 0,
    CONTENT_VELOCITY = 1 << 1,
    CONTENT_SERVING_CELL = 1 << 2,
};

struct report {
    time_ms measured_at;
    bool emergency;
    struct fix fix;
    unsigned contents;      /* which of what follows from the fix is told */
    unsigned neighbours;    /* how many neighbouring cells are */
    double accuracy;        /* in metres; 0 if not told */
    const char *request_id; /* may be NULL */
    const char *label;      /* may be NULL */
    struct strings triggers;
};
