/*
 * secure_delete overwrites a row where it is, but not the copies that SQLite left in the unused
 * middle of a page when it moved rows about. This blanks that part of each page on its way into
 * the database file, so that an erased row is really gone.
 */
#pragma once

#include <sqlite3.h>

/* Free the result once the connection is closed. */
struct scrubber *scrubber_attach(sqlite3 *handle);
