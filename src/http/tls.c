#include "base/file.h"
#include "http/internal.h"

#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <sys/epoll.h>

enum { LARGEST_PEM_FILE = 4 << 20 };

struct http_tls {
    gnutls_certificate_credentials_t credentials;
    gnutls_certificate_request_t request;
    size_t users;
};

/* GnuTLS itself refuses a client that shows nothing where a certificate is required. */
static int verify_client(gnutls_session_t session)
{
    unsigned shown = 0, verdict = 0;
    if (!gnutls_certificate_get_peers(session, &shown))
        return 0;
    static unsigned char purpose[] = GNUTLS_KP_TLS_WWW_CLIENT;
    gnutls_typed_vdata_st demand = {GNUTLS_DT_KEY_PURPOSE_OID, purpose};
    if (gnutls_certificate_verify_peers(session, &demand, 1, &verdict) < 0 || verdict)
        return GNUTLS_E_CERTIFICATE_ERROR;
    return 0;
}

static enum status read_pem(struct buf *pem, const char *field, const char *path,
                            struct fault *fault)
{
    if (file_read(pem, path, LARGEST_PEM_FILE, fault) == STATUS_OK)
        return STATUS_OK;
    fault_within(fault, "%s", field);
    return STATUS_INVALID;
}

static gnutls_datum_t datum_of(const struct buf *pem)
{
    return (gnutls_datum_t){(unsigned char *)pem->data, (unsigned)pem->length};
}

static enum status load_identity(const struct http_tls *tls,
                                 const struct http_tls_settings *settings, struct fault *fault)
{
    const char *key_file = settings->key_file ? settings->key_file : settings->certificate_file;
    struct buf chain = {0}, key = {0};
    enum status status = read_pem(&chain, "certificate_file", settings->certificate_file, fault);
    if (status == STATUS_OK)
        status = read_pem(&key, "key_file", key_file, fault);
    if (status == STATUS_OK) {
        const gnutls_datum_t chain_pem = datum_of(&chain), key_pem = datum_of(&key);
        int result = gnutls_certificate_set_x509_key_mem(tls->credentials, &chain_pem, &key_pem,
                                                         GNUTLS_X509_FMT_PEM);
        if (result < 0)
            status = fault_set(fault, STATUS_INVALID, "certificate_file",
                               "%s (in %s, with the key from %s)", gnutls_strerror(result),
                               settings->certificate_file, key_file);
    }
    if (key.data)
        gnutls_memset(key.data, 0, key.length);
    buf_free(&chain);
    buf_free(&key);
    return status;
}

static enum status load_authorities(const struct http_tls *tls, const char *path,
                                    struct fault *fault)
{
    if (!path)
        return fault_set(fault, STATUS_INVALID, "ca_file",
                         "is needed to verify client certificates");
    struct buf text = {0};
    enum status status = read_pem(&text, "ca_file", path, fault);
    const gnutls_datum_t pem = datum_of(&text);
    if (status == STATUS_OK &&
        gnutls_certificate_set_x509_trust_mem(tls->credentials, &pem, GNUTLS_X509_FMT_PEM) <= 0)
        status = fault_set(fault, STATUS_INVALID, "ca_file", "%s holds no certificate", path);
    buf_free(&text);
    return status;
}

enum status http_tls_new(struct http_tls **tls, const struct http_tls_settings *settings,
                         struct fault *fault)
{
    static const gnutls_certificate_request_t requests[] = {
        [HTTP_CLIENT_CERTIFICATES_NONE] = GNUTLS_CERT_IGNORE,
        [HTTP_CLIENT_CERTIFICATES_OPTIONAL] = GNUTLS_CERT_REQUEST,
        [HTTP_CLIENT_CERTIFICATES_REQUIRED] = GNUTLS_CERT_REQUIRE,
    };
    if (!settings->certificate_file)
        return fault_set(fault, STATUS_INVALID, "certificate_file", "is needed for HTTPS");
    struct http_tls *made = mem_alloc(sizeof *made);
    *made = (struct http_tls){.request = requests[settings->client_certificates], .users = 1};
    if (gnutls_certificate_allocate_credentials(&made->credentials) < 0)
        abort(); /* out of memory: see base/mem.h */
    gnutls_certificate_set_verify_function(made->credentials, verify_client);
    enum status status = load_identity(made, settings, fault);
    if (status == STATUS_OK && made->request != GNUTLS_CERT_IGNORE)
        status = load_authorities(made, settings->ca_file, fault);
    if (status == STATUS_OK)
        *tls = made;
    else
        http_tls_release(made);
    return status;
}

void http_tls_release(struct http_tls *tls)
{
    if (!tls || --tls->users > 0)
        return;
    gnutls_certificate_free_credentials(tls->credentials);
    free(tls);
}

/* The library cannot change its own certificate, so each session gets ours before it begins. */
struct http_tls *http_tls_attach(struct http_tls *tls, void *session)
{
    if (gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, tls->credentials) < 0)
        abort(); /* out of memory: see base/mem.h */
    gnutls_certificate_server_set_request(session, tls->request);
    tls->users++;
    return tls;
}

uint32_t http_tls_awaited(void *session)
{
    char *agreed = gnutls_session_get_desc(session);
    if (!agreed)
        return gnutls_record_get_direction(session) ? EPOLLOUT : EPOLLIN;
    gnutls_free(agreed);
    return 0;
}
