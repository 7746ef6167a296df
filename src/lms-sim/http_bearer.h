/*
 * A fleet's link over HTTP (TS 24.283 6.2.2). It plays a gateway, which speaks for all its radios
 * with the one token in LMS_TOKEN.
 */
#pragma once

#include "lms-sim/fleet.h"

struct uv_loop_s;

bool http_bearer_takes(const char *url);

/* The callbacks listen on `port`, or with 0 on any. */
enum status http_bearer_open(struct bearer **bearer, struct uv_loop_s *loop, struct fleet *fleet,
                             const char *url, uint16_t port, struct fault *fault);
