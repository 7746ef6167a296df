/* Runs libcurl's transfers on a libuv loop. For src/http/client. */
#pragma once

#include <curl/curl.h>
#include <stdbool.h>
#include <uv.h>

struct http_driver;

/* `finished` is called from the loop, and may free the driver. NULL if libcurl cannot start. */
struct http_driver *http_driver_new(uv_loop_t *loop, void (*finished)(CURL *easy, CURLcode result));

/* All transfers must have been removed. */
void http_driver_free(struct http_driver *driver);

bool http_driver_add(struct http_driver *driver, CURL *easy);

/* Safe on a transfer that was never added. */
void http_driver_remove(struct http_driver *driver, CURL *easy);
