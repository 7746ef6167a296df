/* Turns a spreadsheet's CSV into POST /user-imports, and the server's complaints into rows. */
#pragma once

#include "lmsctl/command.h"

bool run_user_import(struct run *run);
