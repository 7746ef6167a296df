#include "peer.h"

#include "base/address.h"
#include "base/buf.h"
#include "unit.h"

#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { MAX_CONNECTIONS = 64 };

struct connection {
    struct http_peer *peer;
    pthread_t thread;
    int fd;
};

struct http_peer {
    int listener;
    union address address;
    SSL_CTX *tls;
    pthread_t thread;
    struct connection connections[MAX_CONNECTIONS];
    _Atomic int connection_count, requests;
};

/* Returns where the body begins, or 0 if the connection ends first. */
static size_t read_request(BIO *stream, struct buf *request)
{
    request->length = 0;
    for (int got; (got = BIO_read(stream, buf_reserve(request, 1 << 16), 1 << 16)) > 0;) {
        request->length += (size_t)got;
        const char *text = buf_text(request), *blank = strstr(text, "\r\n\r\n");
        if (!blank)
            continue;
        const char *header = strstr(text, "Content-Length:");
        size_t body_at = (size_t)(blank - text) + 4;
        size_t length = header && header < blank ? strtoul(strchr(header, ':') + 1, NULL, 10) : 0;
        if (request->length >= body_at + length)
            return body_at;
    }
    return 0;
}

static bool has_path(const struct buf *request, const char *path)
{
    return strncmp(strchr(request->data, ' ') + 1, path, strlen(path)) == 0;
}

static void answer(BIO *stream, const struct buf *request, size_t body_at)
{
    struct buf response = {0};
    if (has_path(request, "/reply"))
        buf_add_text(&response, request->data + body_at);
    else
        buf_printf(&response, "HTTP/1.1 200 OK\r\nContent-Length: %zu\r\n\r\n%s", request->length,
                   request->data);
    BIO_write(stream, response.data, (int)response.length);
    buf_free(&response);
}

static void *serve(void *arg)
{
    struct connection *connection = arg;
    struct buf request = {0};
    BIO *stream = BIO_new_socket(connection->fd, BIO_NOCLOSE);
    if (connection->peer->tls)
        stream = BIO_push(BIO_new_ssl(connection->peer->tls, 0), stream);
    for (size_t body_at;
         (body_at = read_request(stream, &request)) && !has_path(&request, "/drop");) {
        connection->peer->requests++;
        if (!has_path(&request, "/hang"))
            answer(stream, &request, body_at);
    }
    BIO_free_all(stream);
    shutdown(connection->fd, SHUT_RDWR);
    buf_free(&request);
    return NULL;
}

static void *accept_all(void *arg)
{
    struct http_peer *peer = arg;
    for (int fd; peer->connection_count < MAX_CONNECTIONS &&
                 (fd = accept(peer->listener, NULL, NULL)) >= 0;) {
        struct connection *connection = &peer->connections[peer->connection_count++];
        *connection = (struct connection){.peer = peer, .fd = fd};
        pthread_create(&connection->thread, NULL, serve, connection);
    }
    return NULL;
}

static SSL_CTX *tls_context(const char *pem_file)
{
    SSL_CTX *tls = SSL_CTX_new(TLS_server_method());
    assert_true(SSL_CTX_use_certificate_chain_file(tls, pem_file) &&
                SSL_CTX_use_PrivateKey_file(tls, pem_file, SSL_FILETYPE_PEM) &&
                SSL_CTX_load_verify_file(tls, pem_file) && SSL_CTX_set_num_tickets(tls, 0));
    SSL_CTX_set_verify(tls, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    return tls;
}

struct http_peer *http_peer_start(const char *host, const char *pem_file)
{
    struct http_peer *peer = mem_alloc(sizeof *peer);
    signal(SIGPIPE, SIG_IGN);
    assert_true(address_parse(&peer->address, span_of(host), 0));
    socklen_t size = address_size(&peer->address);
    peer->tls = pem_file ? tls_context(pem_file) : NULL;
    peer->listener = socket(peer->address.any.sa_family, SOCK_STREAM, 0);
    assert_int_equal(bind(peer->listener, &peer->address.any, size), 0);
    assert_int_equal(getsockname(peer->listener, &peer->address.any, &size), 0);
    assert_int_equal(listen(peer->listener, MAX_CONNECTIONS), 0);
    assert_int_equal(pthread_create(&peer->thread, NULL, accept_all, peer), 0);
    return peer;
}

void http_peer_stop(struct http_peer *peer)
{
    shutdown(peer->listener, SHUT_RDWR);
    pthread_join(peer->thread, NULL);
    close(peer->listener);
    for (int i = 0; i < peer->connection_count; i++) {
        shutdown(peer->connections[i].fd, SHUT_RDWR);
        pthread_join(peer->connections[i].thread, NULL);
        close(peer->connections[i].fd);
    }
    SSL_CTX_free(peer->tls);
    free(peer);
}

unsigned http_peer_port(const struct http_peer *peer)
{
    return address_port(&peer->address);
}

int http_peer_connections(const struct http_peer *peer)
{
    return peer->connection_count;
}

int http_peer_requests(const struct http_peer *peer)
{
    return peer->requests;
}

void http_peer_make_identity(const char *pem_file)
{
    EVP_PKEY *key = EVP_EC_gen("P-256");
    X509 *certificate = X509_new();
    X509_NAME *name = X509_get_subject_name(certificate);
    X509_EXTENSION *host = X509V3_EXT_conf_nid(NULL, NULL, NID_subject_alt_name, "IP:127.0.0.1");
    BIO *file = BIO_new_file(pem_file, "w");
    assert_true(
        X509_set_version(certificate, X509_VERSION_3) &&
        X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, (const uint8_t *)"peer", -1, -1, 0) &&
        X509_set_issuer_name(certificate, name) &&
        X509_gmtime_adj(X509_getm_notBefore(certificate), -3600) &&
        X509_gmtime_adj(X509_getm_notAfter(certificate), 3600) &&
        X509_add_ext(certificate, host, -1) && X509_set_pubkey(certificate, key) &&
        X509_sign(certificate, key, EVP_sha256()) && PEM_write_bio_X509(file, certificate) &&
        PEM_write_bio_PrivateKey(file, key, NULL, NULL, 0, NULL, NULL));
    BIO_free(file);
    X509_EXTENSION_free(host);
    X509_free(certificate);
    EVP_PKEY_free(key);
}
