/* What the commands for users, grants and tokens share: rights, and the targets that they name. */
#pragma once

#include "lmsctl/command.h"

/* The rights that are held over targets, and then all of them. */
#define TARGETED_RIGHT_FLAGS                                                              \
    "may-locate=rights.locate may-history=rights.history may-configure=rights.configure " \
    "may-label=rights.label may-acknowledge=rights.acknowledge"
#define RIGHT_FLAGS                                         \
    TARGETED_RIGHT_FLAGS " may-subscribe=rights.subscribe " \
                         "history-since-joining=rights.historySinceJoining"

/* Names the rights that give something. */
cell_writer cell_rights;

/* These set the run's input to what the command's path holds, with or without the targets given. */
bool rights_load_and_add(struct run *run);
bool rights_load_and_remove(struct run *run);

/* The targets of all these rights together, which the run keeps. */
json_t *rights_all_targets(struct run *run, json_t *rights);

/* Whether the server says that there is no such thing. `collection` is "groups" or "aliases". */
bool rights_is_unknown(struct run *run, const char *collection, const char *id);

/* Warns on standard error of each ID in the targets that is the name of a group. */
void rights_warn_of_bare_groups(struct run *run, json_t *targets);

/* The same, and of each group or alias in the targets that does not exist. */
void rights_warn_of_unknown(struct run *run, json_t *targets);

/* Lists what a user may do, and by which entry or grant. */
bool run_user_rights(struct run *run);
