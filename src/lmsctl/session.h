/* Requests to the server, and the commands that are no more than one of them. */
#pragma once

#include "lmsctl/command.h"

bool session_open(struct run *run);

/* `path` under /api/v1, with the members of `query`, which may be NULL, as its parameters. */
const char *session_target(struct run *run, const char *path, json_t *query);

/* Gives the answer, whatever its code. False if there is none. */
bool session_send(struct run *run, const struct api_request *request,
                  struct api_response *response);
bool session_send_json(struct run *run, const char *method, const char *path, json_t *body,
                       struct api_response *response);

/* Fails the run unless the answer is a success. */
bool session_check(struct run *run, const struct api_response *response);

/* The JSON of a success, or an empty object if it has none. */
json_t *session_result(struct run *run, const struct api_response *response);

/* Sends and gives the result. `input` is the query of a GET or a DELETE, else the body; or NULL. */
json_t *session_call(struct run *run, const char *method, const char *path, json_t *input);

/* Sets the run's input to what the command's path holds now, with the options on top. */
bool session_load(struct run *run, bool may_be_new);

/* With --json, prints `answer` and gives true. */
bool session_shows_json(struct run *run, json_t *answer);

/* Shows the list `member` in the command's columns. */
void session_show_table(struct run *run, json_t *answer, const char *member);

/* These give the command's list as one page, as far as --limit or else `limit` allows. */
json_t *session_fetch_list(struct run *run, size_t limit);
json_t *session_show_list(struct run *run, size_t limit);

/* These fit a command's `run`. */

/* Sends the run's input as the row says, and shows any object that comes back. */
bool run_and_show(struct run *run);

/* The same for an answer with `results`, each of which should have the status "ok". */
bool run_and_judge(struct run *run);
bool run_list(struct run *run);

/* Changes only what the options name. */
bool run_update(struct run *run);
