/*
 * Stores an import whole or not at all, in commits so small that no emergency waits long for one.
 *
 * The import is cut into parts, and each is first stored as a record that has no effect. Once the
 * last part is on disk, the import stands: one commit after another then makes a part's changes and
 * removes its record. After a crash that work goes on, or without a last part the others are
 * removed. Until no part is left, the directory takes no other change.
 */
#pragma once

#include "core/users/directory.h"
#include "core/users/memberships.h"

enum { CHANGES_PER_PART = 500 };

/* Exactly one member is set. */
struct import_change {
    const struct user *user;
    const struct membership *joining, *leaving;
};

struct import_part {
    struct {
        struct import_change *items;
        size_t count;
    } changes;
    bool is_last;
};

/* All of it must last as long as the call. */
struct staged_import {
    struct import_part *parts;
    size_t part_count;
    struct strings audit_targets;
    const char *audit_detail;
};

/* Appends a change, which is not copied. */
void staged_import_add(struct staged_import *import, struct arena *arena,
                       struct import_change change);

/*
 * Returns STATUS_PENDING. The staging must be empty. If a commit fails or the server stops once the
 * import stands, the call succeeds, and the remaining changes are made later.
 */
enum status staging_store(struct staging *staging, struct call *call,
                          const struct staged_import *import);

bool staging_is_empty(const struct staging *staging);

/* For directory.c. *staging is set even on failure. */
enum status staging_open(struct staging **staging, struct core *core, time_ms now,
                         struct fault *fault);
void staging_close(struct staging *staging);
