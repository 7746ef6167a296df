/* The location user configuration data of TS 24.484 7.4, whose rules are those of RFC 4745. */
#pragma once

#include "core/users/directory.h"
#include "mcx/xml.h"

/*
 * Puts into `user` what the document can say: further IDs, the rights to locate, configure and
 * subscribe, and the sharing. A rule that rights cannot express is refused, never widened or
 * dropped. What is new is in the arena, or points into the tree.
 */
enum status user_config_apply(struct user *user, const struct xml_element *root,
                              struct arena *arena, struct fault *fault);
