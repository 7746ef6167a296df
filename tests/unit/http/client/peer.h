/*
 * An HTTP server on loopback, on threads of its own. It echoes each request as the body of a 200,
 * except at these paths: /reply answers with the request's body as the whole response, /drop closes
 * the connection, and /hang never answers.
 */
#pragma once

#include <stdbool.h>

struct http_peer;

/*
 * Listens on a free port of `host`. With `pem_file` it speaks TLS as that identity, and demands the
 * same certificate of clients.
 */
struct http_peer *http_peer_start(const char *host, const char *pem_file);
void http_peer_stop(struct http_peer *peer);

unsigned http_peer_port(const struct http_peer *peer);
int http_peer_connections(const struct http_peer *peer);
int http_peer_requests(const struct http_peer *peer);

/* Writes a new key, and a certificate for 127.0.0.1 that it signs. */
void http_peer_make_identity(const char *pem_file);
