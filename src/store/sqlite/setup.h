/* Making a connection fit for use: whose file it is, its pragmas, and its schema's version. */
#pragma once

#include "store/sqlite/db.h"

/* The scripts of sql/, in order, then NULL. The user_version is how many of them a file has had. */
extern const char *const sql_migrations[];

/* Sets the connection's pragmas, and fails unless they read back as set. */
void setup_connection(struct db *db);

/*
 * Refuses a file that is foreign, newer or damaged before writing anything. Otherwise sets up the
 * connection and runs the migrations that the file lacks, in one transaction, after copying it to
 * PATH.vVERSION-TIME.bak.
 */
enum status setup_database(struct db *db, const char *const *migrations, struct fault *fault);
