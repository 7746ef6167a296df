/* How an operation ended, and why. Each adapter maps a status to its protocol's code. */
#pragma once

#include "base/mem.h"

enum status {
    STATUS_OK,
    STATUS_PENDING,         /* begun; a callback will bring the result */
    STATUS_INVALID,         /* the input is wrong */
    STATUS_UNAUTHENTICATED, /* we do not know who is asking */
    STATUS_FORBIDDEN,       /* we do, and they may not */
    STATUS_NOT_FOUND,
    STATUS_CONFLICT, /* at odds with what exists */
    STATUS_BUSY,     /* a queue or a table is full; try again */
    STATUS_FAILED,   /* our side broke: the disk, a socket */
};

/* The cause of a failure, in words fit to show to the caller. Always valid UTF-8. */
struct fault {
    char field[96]; /* the input at fault, such as "targets.ids[2]"; may be empty */
    char text[256];
};

/* Fills `fault`, which like `field` may be NULL. */
void fault_describe(struct fault *fault, const char *field, const char *format, ...) PRINTF_LIKE(3);

/* Describes the fault and yields `status`: return fault_set(fault, STATUS_INVALID, "id", "...") */
#define fault_set(fault, status, ...) (fault_describe(fault, __VA_ARGS__), status)

/* Puts the field inside `parent`: "ids[2]" within "targets" becomes "targets.ids[2]". */
void fault_within(struct fault *fault, const char *parent, ...) PRINTF_LIKE(2);

/* "ok", "invalid", "forbidden", ... */
const char *status_name(enum status status);
