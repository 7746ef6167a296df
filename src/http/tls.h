/* What an HTTPS listener shows, and whom it believes. libmicrohttpd speaks TLS through GnuTLS. */
#pragma once

#include "base/status.h"

struct http_tls;

enum http_client_certificates {
    HTTP_CLIENT_CERTIFICATES_NONE,
    HTTP_CLIENT_CERTIFICATES_OPTIONAL, /* verified if shown */
    HTTP_CLIENT_CERTIFICATES_REQUIRED,
};

/* Paths of PEM files. */
struct http_tls_settings {
    const char *certificate_file; /* ours, then its chain */
    const char *key_file;         /* NULL if the key is in the certificate's file */
    const char *ca_file;          /* whom clients must be signed by */
    enum http_client_certificates client_certificates;
};

/* A fault names the member of the settings. */
enum status http_tls_new(struct http_tls **tls, const struct http_tls_settings *settings,
                         struct fault *fault);

/* It is freed once no connection uses it. Takes NULL. */
void http_tls_release(struct http_tls *tls);
