/* When the certificates that lmsd shows to its peers expire. */
#pragma once

#include "lmsd/setting.h"

enum certificate_use {
    CERTIFICATE_HTTP,
    CERTIFICATE_SIP,
    CERTIFICATE_CALLBACKS,
    CERTIFICATE_RRLP,
    CERTIFICATE_USES
};

/* The section that names each, in the order of the enum. */
extern const char *const certificate_sections[];

struct certificates {
    /* Of what was loaded, which may no longer be in the file; 0 for none. */
    time_ms expires_at[CERTIFICATE_USES];
    time_ms next_warning[CERTIFICATE_USES];
};

/* As setting_path, and warns if the file holds a certificate that has expired, or soon will. */
extern const struct setting_type setting_certificate;

/* Call it on loading the file. `path` is NULL if no certificate is in use. */
void certificates_note(struct certificates *certificates, enum certificate_use use,
                       const char *path);
