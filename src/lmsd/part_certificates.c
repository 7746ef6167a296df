/* Warns of certificates that expire while the daemon runs. Offers `certificates`. */
#include "base/log.h"
#include "lmsd/certificates.h"
#include "lmsd/part.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <time.h>

#define NOTICE (14 * DAY)

const char *const certificate_sections[] = {"http", "sip", "callbacks", "rrlp"};

/* A chain lasts as long as its shortest-lived member. 0 if the file holds no certificate. */
static time_ms expiry_of(const char *path)
{
    time_ms earliest = TIME_NEVER;
    BIO *file = BIO_new_file(path, "r");
    for (X509 *each; file && (each = PEM_read_bio_X509(file, NULL, NULL, NULL)); X509_free(each)) {
        struct tm end;
        if (ASN1_TIME_to_tm(X509_get0_notAfter(each), &end) == 1)
            earliest = MIN_OF(earliest, MAX_OF(timegm(&end), 1) * SECOND);
    }
    BIO_free(file);
    ERR_clear_error(); /* the end of the file counts as an error */
    return earliest == TIME_NEVER ? 0 : earliest;
}

static void warn_if_due(const char *section, time_ms expires_at, time_ms now)
{
    char time[TIME_TEXT_SIZE];
    if (expires_at && now >= expires_at - NOTICE)
        log_warning("[%s] certificate_file: the certificate %s at %s; renew it and reload", section,
                    now >= expires_at ? "expired" : "expires", time_format(time, expires_at));
}

static const char *parse_certificate(const struct setting_input *input, void *value)
{
    const char *problem = setting_path.parse(input, value);
    if (!problem)
        warn_if_due(input->key->section, expiry_of(*(const char **)value), clock_now());
    return problem;
}

const struct setting_type setting_certificate = {sizeof(const char *), parse_certificate};

/* Once a day, and at the moment of expiry. */
static time_ms next_warning(time_ms expires_at, time_ms now)
{
    return expires_at > now ? MIN_OF(expires_at, now + DAY) : now + DAY;
}

void certificates_note(struct certificates *certificates, enum certificate_use use,
                       const char *path)
{
    certificates->expires_at[use] = path ? expiry_of(path) : 0;
    certificates->next_warning[use] = next_warning(certificates->expires_at[use], clock_now());
}

/* The loop turns at least once a second, so this needs no deadline. */
static time_ms run(void *self, time_ms now)
{
    struct certificates *certificates = self;
    for (size_t use = 0; use < CERTIFICATE_USES; use++) {
        if (now < certificates->next_warning[use])
            continue;
        warn_if_due(certificate_sections[use], certificates->expires_at[use], now);
        certificates->next_warning[use] = next_warning(certificates->expires_at[use], now);
    }
    return TIME_NEVER;
}

static enum status start(void *self, struct daemon *daemon, const void *settings UNUSED,
                         struct fault *fault UNUSED)
{
    DAEMON_OFFER(daemon, certificates, self);
    return STATUS_OK;
}

const struct part part_certificates = {
    .name = "the certificates",
    .size = sizeof(struct certificates),
    .start = start,
    .run = run,
};
