#include "base/status.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void fault_describe(struct fault *fault, const char *field, const char *format, ...)
{
    if (!fault)
        return;
    struct fault described = {0}; /* the arguments may point into `fault` */
    va_list args;
    va_start(args, format);
    vsnprintf(described.text, sizeof described.text, format, args);
    va_end(args);
    snprintf(described.field, sizeof described.field, "%s", field ? field : "");
    text_make_printable(described.text);
    text_make_printable(described.field);
    *fault = described;
}

void fault_within(struct fault *fault, const char *parent, ...)
{
    if (!fault)
        return;
    char outer[sizeof fault->field], inner[sizeof fault->field];
    va_list args;
    va_start(args, parent);
    vsnprintf(outer, sizeof outer, parent, args);
    va_end(args);
    memcpy(inner, fault->field, sizeof inner);
    const char *dot = inner[0] && inner[0] != '[' ? "." : "";
    snprintf(fault->field, sizeof fault->field, "%s%s%s", outer, dot, inner);
    text_make_printable(fault->field);
}

const char *status_name(enum status status)
{
    static const char *const names[] = {
        [STATUS_OK] = "ok",
        [STATUS_PENDING] = "pending",
        [STATUS_INVALID] = "invalid",
        [STATUS_UNAUTHENTICATED] = "unauthenticated",
        [STATUS_FORBIDDEN] = "forbidden",
        [STATUS_NOT_FOUND] = "unknown",
        [STATUS_CONFLICT] = "conflict",
        [STATUS_BUSY] = "busy",
        [STATUS_FAILED] = "failed",
    };
    return names[status];
}
