/* What the end of a client transaction means to its sender. */
#include "sip/client.h"

#include <sofia-sip/sip_status.h>
#include <string.h>

const char *sip_outcome_failure(const struct sip_outcome *outcome, struct fault *words)
{
    if (outcome->status < 300)
        return NULL;
    if (!outcome->response) {
        fault_describe(words, NULL, "%s", outcome->cause);
        return words->text;
    }
    const char *phrase = sip_status_phrase((int)outcome->status);
    const char *warning = sip_fields_get(outcome->response->fields, "Warning");
    const char *quoted = warning ? strchr(warning, '"') : NULL;
    fault_describe(words, NULL, "%u%s%s%s%s", outcome->status, phrase ? " " : "",
                   phrase ? phrase : "", quoted ? ": " : "", quoted ? quoted : "");
    return words->text;
}

/* RFC 3261 20.33: the seconds may be followed by a comment and by parameters. */
time_ms sip_outcome_retry_after(const struct sip_outcome *outcome)
{
    const char *value =
        outcome->response ? sip_fields_get(outcome->response->fields, "Retry-After") : NULL;
    int64_t seconds;
    if (!value || !span_to_int((struct span){value, strspn(value, "0123456789")}, &seconds))
        return 0;
    return MIN_OF(seconds, (int64_t)UINT32_MAX) * SECOND;
}
