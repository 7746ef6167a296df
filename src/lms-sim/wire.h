/* One UDP socket or TCP connection to a SIP server, written and read in batches. */
#pragma once

#include "base/status.h"
#include "sip/flow.h"

/* On the monotonic clock, or a duration. */
typedef int64_t time_ns;

#define NS_PER_MS ((time_ns)1000000)
#define NS_PER_SECOND (1000 * NS_PER_MS)

time_ns monotonic_now(void);

struct wire;

/* The message is valid during the call alone. */
typedef void wire_receiver(void *arg, struct span message, time_ns now);

enum status wire_open(struct wire **wire, const struct sip_endpoint *server, wire_receiver *receive,
                      void *arg, struct fault *fault);
void wire_close(struct wire *wire);

bool wire_is_stream(const struct wire *wire);
union address wire_local_address(const struct wire *wire);

/* All messages will have this size, so over UDP many may cross the kernel as one (UDP_SEGMENT). */
void wire_send_in_runs(struct wire *wire, size_t bytes);

/* True while a server that does not read has let too much pile up. */
bool wire_is_congested(const struct wire *wire);

/* The bytes must not change before the next wire_exchange. */
void wire_queue(struct wire *wire, struct span message);

/*
 * Sends what is queued, and delivers what has arrived, waiting for it no later than `until`. Fails
 * when the server has gone, but only after delivering all that it sent.
 */
enum status wire_exchange(struct wire *wire, time_ns until, struct fault *fault);
