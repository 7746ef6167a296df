/* Text from outside, in whatever encoding it was saved. */
#pragma once

#include "base/status.h"
#include "base/text.h"

/*
 * Points `text` at its UTF-8 form, without a byte-order mark. UTF-16 and UTF-32 are told by their
 * mark or their zero bytes, never by a declaration. Otherwise the text is converted from
 * `declared`, or if that is NULL left as it is, unchecked.
 */
enum status charset_to_utf8(struct span *text, const char *declared, struct arena *arena,
                            struct fault *fault);
