/* Who is calling: the one place where an HTTP request gets its principal. */
#pragma once

#include "core/call.h"
#include "http/request.h"

struct auth;

/* It admits nobody until it is given a token. */
struct auth *auth_new(void);
void auth_free(struct auth *auth);

/* Replaces the administrator's token. Only its digest is kept. */
void auth_set_admin_token(struct auth *auth, struct span token);

/* Sets call->who from the request's head. A refusal sets WWW-Authenticate (RFC 6750 3). */
enum status auth_identify(struct auth *auth, struct http_request *request, struct call *call);
