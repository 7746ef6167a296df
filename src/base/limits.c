#include "base/limits.h"

const struct limits default_limits = {
    .sip_message_bytes = 64 << 10,
    .body_parts = 16,
    .xml_depth = 32,
    .http_body_bytes = 4 << 20,
    .json_depth = 32,
    .text_bytes = 256,
    .targets = 10000,
    .polygon_corners = 1000,
    .units = 2000000,
    .units_per_user = 1000,
    .records = 10000000,
    .queue = 32768,
    .connections = 10000,
    .areas = 100000,
    .subscriptions_per_principal = 1000,
    .streams_per_principal = 100,
    .stream_backlog = 50000,
    .idle_timeout = 120 * SECOND,
    .message_timeout = 10 * SECOND,
};
