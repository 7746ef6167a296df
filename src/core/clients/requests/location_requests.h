/*
 * On-demand location requests (TS 23.280 10.9.3.2, 10.9.3.6.2, 10.9.3.8). Each unit is answered
 * from its stored position if that is young enough, and otherwise by asking its client. A request
 * always ends by its timeout, and the caller's right is checked again for each result.
 */
#pragma once

#include "core/users/targets.h"
#include "store/location.h"

/* The LocationFilter of TS 24.379: only units inside, or outside, the area of this trigger. */
struct request_area {
    const char *trigger_id; /* in a configuration that applies to the unit */
    bool inside;
};

struct location_request {
    struct targets targets;
    struct measure max_age;          /* seconds for which a stored position will do; by default 0 */
    struct measure timeout;          /* seconds; by default 5, at most 180 */
    const struct request_area *area; /* or NULL */
    bool stored_only; /* ask no client: a position of any age will do, unless max_age is given */
};

enum result_status {
    RESULT_OK,
    RESULT_NO_FIX,
    RESULT_DENIED,
    RESULT_TIMEOUT,
    RESULT_UNREACHABLE,
    RESULT_UNKNOWN,
    RESULT_FORBIDDEN,
};

/* NULL-terminated, in the order of the enum. */
extern const char *const result_status_names[];

/*
 * One for each unit, or for a name that leads to none. Members of a group or alias whom the caller
 * may not locate are left out, and so are units that fail the area filter.
 */
struct request_result {
    const char *id; /* the user, as the request or group names them; or an empty group or alias */
    const char *ue; /* or NULL */
    struct strings aliases; /* those of the request that the user holds */
    enum result_status status;
    const char *cause;               /* or NULL */
    const struct location *location; /* the last known, whatever the status; or NULL */
};

extern const struct schema location_request_schema, request_result_schema;

/* All of it is in the call's arena. */
struct request_answer {
    /* Optional, set by the caller. Says that the request will not be refused, before any result. */
    void (*accepted)(struct call *call);

    /* Optional, set by the caller. Gets each result as it comes, never before the call returns. */
    void (*each)(struct call *call, const struct request_result *result);

    /* Once the call is done, in the order of the targets (TS 23.280 10.9.2.10). */
    struct request_result *results;
    size_t count;
};

/*
 * Refuses at once, or else is pending. Until it is accepted it may still end with STATUS_INVALID,
 * if the targets have more than 50,000 units, or with STATUS_BUSY. After that it ends with
 * STATUS_OK, once all have answered or the timeout has passed.
 */
enum status location_requests_make(struct location_requests *requests, struct call *call,
                                   const struct location_request *request,
                                   struct request_answer *answer);

/*
 * For protocols that refuse a request as a whole (TS 24.379 13.2.3.2). STATUS_FORBIDDEN, audited,
 * if the targets go beyond the caller, and the caller has the right to locate nobody.
 */
enum status location_requests_check_caller(struct core *core, struct call *call,
                                           const struct targets *targets);

/*
 * A request that is accepted at once and answered by callback (TS 24.283 6.3.2.2) holds no
 * connection that would limit its caller, so it holds a slot until its last notification has gone.
 */
struct request_slot {
    const char *owner;
};

/* For call->who, which must outlast the slot. STATUS_BUSY if all, or all of the caller's, are
 * taken. */
enum status location_requests_take_slot(struct location_requests *requests, struct call *call,
                                        struct request_slot *slot);
void location_requests_free_slot(struct location_requests *requests, struct request_slot *slot);
