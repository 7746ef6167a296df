/* The bytes of a non-blocking stream socket, in the clear or through TLS 1.2 and later. */
#pragma once

#include "sip/stack.h"

/* Certificates and whom to believe. Sockets that use it may outlive it. */
struct sip_tls;

enum status sip_tls_new(struct sip_tls **tls, const struct sip_tls_settings *settings,
                        struct fault *fault);
void sip_tls_free(struct sip_tls *tls);
bool sip_tls_can_accept(const struct sip_tls *tls);

struct sip_stream {
    int descriptor;
    struct ssl_st *ssl; /* NULL in the clear */
    const char *error;  /* why the last call failed; a constant text */
};

enum sip_progress { SIP_DONE, SIP_WANTS_READ, SIP_WANTS_WRITE, SIP_ENDED, SIP_BROKEN };

/* As the client if `peer_name`, which the certificate must bear, is given; else as the server. */
bool sip_stream_secure(struct sip_stream *stream, const struct sip_tls *tls, const char *peer_name);
enum sip_progress sip_stream_handshake(struct sip_stream *stream);

/* `size` is 16 KiB or more, so that no part of a record waits where polling cannot see it. */
enum sip_progress sip_stream_read(struct sip_stream *stream, char *bytes, size_t size,
                                  size_t *count);

/* After SIP_WANTS_WRITE, the next call must begin with the same bytes. */
enum sip_progress sip_stream_write(struct sip_stream *stream, struct span bytes, size_t *count);

/* Tells the peer that nothing more will be written. */
void sip_stream_shut(struct sip_stream *stream);

/* Leaves the descriptor open. */
void sip_stream_free(struct sip_stream *stream);
