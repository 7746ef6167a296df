/*
 * Decides in which order requests are served, and which are shed in an overload. Private to
 * src/sip.
 *
 * While the readers keep emptying their sockets, each request is served as it is read. Once they
 * fall behind, routine requests are only copied into the backlog, unparsed, and a WORK_REPORT task
 * serves them in order. That is quick enough to empty the sockets again, so the kernel does not
 * choose what is lost. All other requests are still served as they are read, and take no memory
 * here. A routine request is shed if the backlog is full, or if it has waited too long.
 *
 * Routine requests also wait here while too many that were served still wait for the disk.
 */
#pragma once

#include "sip/layers.h"
#include "sip/server.h"

struct sip_backlog *sip_backlog_new(struct sip_stack *stack, const struct sip_triage *triage);

/* What still waits gets no answer. Takes NULL. */
void sip_backlog_free(struct sip_backlog *backlog);

/* Serves the request, keeps a copy for later, or sheds it. */
void sip_backlog_receive(struct sip_backlog *backlog, const struct sip_arrival *arrival);
