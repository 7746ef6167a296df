/* Lets a command end in good order when it is told to stop. */
#pragma once

#include <stdbool.h>

/* Until released, a first SIGINT or SIGTERM only makes interrupts_came true. */
void interrupts_catch(void);
void interrupts_release(void);
bool interrupts_came(void);
