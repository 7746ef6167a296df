#include "lms-sim/stencil.h"

#include "base/encoding.h"
#include "geo/gad.h"
#include "lms-sim/cells.h"
#include "lms-sim/digits.h"
#include "lms-sim/relay.h"
#include "lms-sim/report_xml.h"
#include "mcx/protection/protection.h"

#include <string.h>

enum { CODE_DIGITS = 8 };

#define IN_THE_CLEAR "type=\"Normal\">"

/* Of one length, since a tag may end in spaces. */
static const char report_types[2][sizeof "NonEmergency\""] = {"NonEmergency\"", "Emergency\"   "};

static const struct {
    const char *before, *after;
    unsigned digits, base;
} secret_forms[STENCIL_SECRETS] = {
    {"<Ecgi>" CELLS_PLMN, "</Ecgi>", CELL_BITS, 2},
    {"<threebytes>", "</threebytes>", CODE_DIGITS, 10},
    {"<threebytes>", "</threebytes>", CODE_DIGITS, 10},
};

/* The offset of what follows the first `mark` at or after `start`. */
static size_t offset_after(struct buf *message, size_t start, const char *mark)
{
    const char *text = buf_text(message);
    return (size_t)(strstr(text + start, mark) - text) + strlen(mark);
}

/* Moves each secret out of the body, and leaves room for its ciphertext. */
static void hollow_out(struct stencil *stencil, struct buf *body)
{
    struct buf out = {0};
    size_t at = 0;
    for (size_t i = 0; i < STENCIL_SECRETS; i++) {
        size_t start = offset_after(body, at, IN_THE_CLEAR);
        buf_add(&out, body->data + at, start - strlen(IN_THE_CLEAR) - at);
        at = offset_after(body, start, secret_forms[i].after);
        buf_add(&stencil->secrets[i].plain, body->data + start, at - start);
        buf_printf(&out,
                   "type=\"Encrypted\"><EncryptedData xmlns=\"" XMLENC_NAMESPACE "\" "
                   "Type=\"" XMLENC_NAMESPACE "Content\">"
                   "<EncryptionMethod Algorithm=\"" XMLENC_AES_128_GCM "\"/>"
                   "<KeyInfo xmlns=\"" XMLDSIG_NAMESPACE "\"><KeyName>AAAAAA==</KeyName></KeyInfo>"
                   "<CipherData><CipherValue>%*s</CipherValue></CipherData></EncryptedData>",
                   (int)(IV_SIZE + at - start + TAG_SIZE + 2) / 3 * 4, "");
    }
    buf_add(&out, body->data + at, body->length - at);
    buf_free(body);
    *body = out;
}

static void find_fields(struct stencil *stencil)
{
    struct buf *message = &stencil->message;
    stencil->from_at = offset_after(message, 0, "From: <" CROWD_ID_PREFIX);
    stencil->identity_at = offset_after(message, stencil->from_at, CROWD_ID_PREFIX);
    size_t at = stencil->type_at = offset_after(message, stencil->identity_at, "ReportType=\"");
    for (size_t i = 0; i < STENCIL_SECRETS; i++) {
        struct stencil_secret *secret = &stencil->secrets[i];
        if (stencil->cipher)
            secret->key_name_at = offset_after(message, at, "<KeyName>");
        at = secret->at =
            offset_after(message, at, stencil->cipher ? "<CipherValue>" : secret_forms[i].before);
    }
    stencil->time_at = offset_after(message, at, "<locTimestamp>");
}

void stencil_init(struct stencil *stencil, const struct crowd *crowd, const struct agent *agent,
                  const uint8_t *xpk, bool relayed)
{
    const struct report model = {
        .measured_at = clock_now(),
        .fix.point = {-45, -90}, /* whose codes have all eight digits */
        .contents = CONTENT_POSITION | CONTENT_SERVING_CELL,
        .triggers = STRINGS("PERIODIC"),
    };
    char id[CROWD_ID_SIZE];
    struct buf body = {0};
    *stencil = (struct stencil){.crowd = crowd};
    report_xml_write(&body, &model);
    if (xpk) {
        stencil->cipher = cipher_new();
        stencil->keys = mem_resize(NULL, crowd->users, sizeof *stencil->keys);
        memcpy(stencil->xpk, xpk, KEY_SIZE);
        hollow_out(stencil, &body);
    }
    if (relayed)
        relay_wrap(&body);
    agent_compose(agent, &stencil->message, crowd_user_id(id, crowd, 0),
                  relayed ? relay_headers : "",
                  relayed ? RELAY_BODY_TYPE : MCPTT->bodies[MCX_LOCATION_BODY].type,
                  (struct span){body.data, body.length});
    buf_free(&body);
    find_fields(stencil);
}

void stencil_free(struct stencil *stencil)
{
    buf_free(&stencil->message);
    for (size_t i = 0; i < STENCIL_SECRETS; i++)
        buf_free(&stencil->secrets[i].plain);
    if (stencil->cipher)
        cipher_free(stencil->cipher);
    free(stencil->keys);
    arena_free(&stencil->scratch);
    buf_free(&stencil->text);
}

static void put_base64(struct stencil *stencil, char *at, const void *bytes, size_t size)
{
    stencil->text.length = 0;
    base64_encode(&stencil->text, bytes, size);
    memcpy(at, stencil->text.data, stencil->text.length);
}

static void encrypt_secrets(struct stencil *stencil, char *text, uint64_t user)
{
    const uint8_t key_id[] = {0x20, (uint8_t)(user >> 16), (uint8_t)(user >> 8), (uint8_t)user};
    char id[CROWD_ID_SIZE];
    if (user == stencil->key_count)
        cipher_derive(&stencil->keys[stencil->key_count++], stencil->xpk, key_id,
                      span_of(crowd_user_id(id, stencil->crowd, user)));
    arena_reset(&stencil->scratch);
    for (size_t i = 0; i < STENCIL_SECRETS; i++) {
        const struct stencil_secret *secret = &stencil->secrets[i];
        struct span sealed = cipher_seal(stencil->cipher, stencil->keys[user].confidentiality,
                                         (struct span){secret->plain.data, secret->plain.length},
                                         (struct span){0}, &stencil->scratch);
        put_base64(stencil, text + secret->key_name_at, key_id, sizeof key_id);
        put_base64(stencil, text + secret->at, sealed.data, sealed.length);
    }
}

void stencil_fill(struct stencil *stencil, struct buf *message, uint64_t number,
                  const char timestamp[TIME_TEXT_SIZE])
{
    if (!message->length)
        buf_add(message, stencil->message.data, stencil->message.length);
    const struct crowd *crowd = stencil->crowd;
    const struct geo_point point = crowd_position(crowd, number);
    const uint32_t values[STENCIL_SECRETS] = {cell_at(point), gad_longitude_encode(point.lon),
                                              gad_latitude_encode(point.lat)};
    char *text = message->data;
    digits_put(text + stencil->from_at, CROWD_ID_DIGITS, 10, number % crowd->users);
    memcpy(text + stencil->identity_at, text + stencil->from_at, CROWD_ID_DIGITS);
    memcpy(text + stencil->type_at, report_types[crowd_is_emergency(crowd, number)],
           sizeof report_types[0] - 1);
    memcpy(text + stencil->time_at, timestamp, TIME_TEXT_SIZE - 1);

    /* Unrolled, the divisions are by constants. */
#pragma GCC unroll 3
    for (size_t i = 0; i < STENCIL_SECRETS; i++) {
        const struct stencil_secret *secret = &stencil->secrets[i];
        char *digits = stencil->cipher ? secret->plain.data + strlen(secret_forms[i].before)
                                       : text + secret->at;
        digits_put(digits, secret_forms[i].digits, secret_forms[i].base, values[i]);
    }
    if (stencil->cipher)
        encrypt_secrets(stencil, text, number % crowd->users);
}
