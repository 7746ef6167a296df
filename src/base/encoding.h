/* Bytes as text: base64 and hex (RFC 4648). All of these append to `out`. */
#pragma once

#include "base/buf.h"
#include "base/text.h"

void base64_encode(struct buf *out, const void *bytes, size_t size);

/* With '-' and '_', and no padding. */
void base64url_encode(struct buf *out, const void *bytes, size_t size);

/* Padding is optional and white space is skipped, as XML and PEM need. Failure adds nothing. */
bool base64_decode(struct buf *out, struct span text);

/* Takes only what base64url_encode writes, so that a token has one spelling. */
bool base64url_decode(struct buf *out, struct span text);

/* In lower case, and in upper case. */
void hex_encode(struct buf *out, const void *bytes, size_t size);
void hex_encode_upper(struct buf *out, const void *bytes, size_t size);

/* Pairs of digits in either case, with white space around the whole. Failure adds nothing. */
bool hex_decode(struct buf *out, struct span text);

/* As hex_decode, for exactly `size` bytes. Failure may leave `bytes` partly written. */
bool hex_decode_exact(void *bytes, size_t size, struct span text);
