/*
 * The load's user agent: RFC 3261's non-INVITE client transactions (17.1.2), and a tally of how
 * they ended. It shares no code with the server's stack, and parses nothing, so as to cost far
 * less.
 */
#pragma once

#include "base/buf.h"
#include "lms-sim/peer.h"
#include "lms-sim/tally.h"
#include "lms-sim/wire.h"

enum { AGENT_MAX_WINDOW = 1 << 16 };

struct agent;

/* Told of each final answer. Reports are numbered from 0, in the order in which they were sent. */
typedef void agent_listener(void *arg, uint64_t number, bool acknowledged, time_ns latency);

/* At most `window` reports are in flight. */
enum status agent_open(struct agent **agent, const struct peer *peer, size_t window,
                       time_ms timeout, agent_listener *answered, void *arg, struct fault *fault);
void agent_close(struct agent *agent);

/*
 * Replaces `message` with a MESSAGE from the user `identity`, which agent_send completes. `headers`
 * are further whole lines.
 */
void agent_compose(const struct agent *agent, struct buf *message, const char *identity,
                   const char *headers, const char *type, struct span body);

/*
 * The buffer for the next report, or NULL while there is no room for one. It is empty, or holds an
 * earlier report, which the caller may patch instead of composing anew.
 */
struct buf *agent_next_message(struct agent *agent);

/* Sends that buffer. Latency counts from `due`, however much later the report really leaves. */
void agent_send(struct agent *agent, time_ns due, time_ns now);

/* As wire_send_in_runs. */
void agent_send_in_runs(struct agent *agent, size_t bytes);

/* Sends, retransmits and receives. Returns once something has happened, or at `until`. */
enum status agent_step(struct agent *agent, time_ns until, struct fault *fault);

/* Waits until every report has been answered or has timed out. */
enum status agent_drain(struct agent *agent, struct fault *fault);

const struct tally *agent_tally(const struct agent *agent);
