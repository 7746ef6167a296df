#include "mcx/protection/encryption.h"

#include "base/encoding.h"

#include <sofia-sip/url.h>
#include <string.h>

#define URI_ALGORITHM "128-aes-gcm"

/* Make a document of a plaintext, which may be any content. */
#define OPENING "<x>"
#define CLOSING "</x>"

static const struct xml_element *child_named(const struct xml_element *parent, const char *name)
{
    const struct xml_element *child = parent ? parent->children : NULL;
    const size_t length = strlen(name);
    while (child && (child->name.length != length || memcmp(child->name.data, name, length) != 0))
        child = child->next;
    return child;
}

static struct span text_of(const struct xml_element *element)
{
    return element ? span_trim(element->text) : span_of("");
}

/* The texts are base64, and together hold IV, ciphertext and tag. Data is NULL on failure. */
static struct span decrypt(struct unsealing *unsealing, struct span key_name, struct span iv,
                           struct span rest, struct arena *arena)
{
    if (!unsealing_choose_key(unsealing, key_name))
        return (struct span){0};
    struct protection *protection = unsealing->protection;
    struct buf *bytes = &protection->bytes;
    bytes->length = 0;
    bool is_base64 = (!iv.length || base64_decode(bytes, iv)) && base64_decode(bytes, rest);
    struct span sealed = {bytes->data, bytes->length};
    char *plain = arena_alloc(arena, sealed.length + sizeof OPENING CLOSING) + strlen(OPENING);
    if (!is_base64 || !cipher_open(protection->cipher, unsealing->keys.confidentiality, sealed,
                                   (struct span){0}, plain)) {
        unsealing_fail(unsealing, FAILURE_DECRYPTION, "a value is altered, or the keys differ");
        return (struct span){0};
    }
    unsealing_confirm_key(unsealing);
    return (struct span){plain, sealed_size(sealed)};
}

/* In the room that `decrypt` leaves on either side. */
static struct span enclose(struct span plain)
{
    char *start = (char *)plain.data - strlen(OPENING);
    mempcpy(start, OPENING, strlen(OPENING));
    const char *end = stpcpy((char *)plain.data + plain.length, CLOSING);
    return (struct span){start, (size_t)(end - start)};
}

static const struct xml_element *fail(struct unsealing *unsealing, const char *cause)
{
    unsealing_fail(unsealing, FAILURE_DECRYPTION, cause);
    return NULL;
}

/* The plaintext is parsed apart from its document, so its elements have no namespace: native. */
static const struct xml_element *decrypt_element(const struct mcx_reader *reader,
                                                 const struct xml_element *element)
{
    struct unsealing *unsealing = reader->keys;
    const struct xml_element *data = child_named(element, "EncryptedData");
    if (!data)
        data = child_named(child_named(element, "anyExt"), "EncryptedData");
    const struct xml_element *method = child_named(data, "EncryptionMethod"),
                             *name = child_named(child_named(data, "KeyInfo"), "KeyName"),
                             *value = child_named(child_named(data, "CipherData"), "CipherValue");
    if (!value)
        return fail(unsealing, "an encrypted element has no CipherValue");
    if (method && !span_equals_nocase(xml_attribute(method, "Algorithm"), XMLENC_AES_128_GCM))
        return fail(unsealing, "the algorithm is not AES-128-GCM");
    struct span plain =
        decrypt(unsealing, text_of(name), (struct span){0}, text_of(value), reader->arena);
    if (!plain.data)
        return NULL;
    const struct xml_element *root;
    struct fault fault;
    if (xml_parse(&root, reader->parser, enclose(plain), NULL, reader->arena, &fault) != STATUS_OK)
        return fail(unsealing, "a plaintext is not well-formed");
    struct xml_element *revealed = arena_memdup(reader->arena, element, sizeof *element);
    revealed->text = root->text;
    revealed->children = root->children;
    return revealed;
}

static void note_exposure(const struct mcx_reader *reader)
{
    unsealing_fail(reader->keys, FAILURE_UNPROTECTED, "a value is not encrypted");
}

void encryption_equip(struct mcx_reader *reader, struct unsealing *unsealing)
{
    reader->keys = unsealing;
    reader->decrypt = decrypt_element;
    reader->exposed = unsealing->protection->settings->require_encryption ? note_exposure : NULL;
}

struct encrypted_uri {
    struct span ciphertext, iv, key_name, algorithm;
};

/* sip:CIPHERTEXT;iv=IV;key-id=ID;alg=128-aes-gcm@DOMAIN. False for an ordinary URI. */
static bool split_uri(struct encrypted_uri *parts, struct span uri, struct arena *arena)
{
    span_cut(&uri, ':');
    struct span user = span_cut(&uri, '@');
    char *copy = arena_strndup(arena, user.data, user.length);
    struct span rest = span_of(url_unescape(copy, copy));
    *parts = (struct encrypted_uri){span_cut(&rest, ';'), .key_name = span_of("")};
    while (rest.length) {
        struct span value = span_cut(&rest, ';'), name = span_cut(&value, '=');
        if (span_equals_nocase(name, "iv"))
            parts->iv = value;
        else if (span_equals_nocase(name, "key-id"))
            parts->key_name = value;
        else if (span_equals_nocase(name, "alg"))
            parts->algorithm = value;
    }
    return parts->iv.length;
}

const char *encryption_read_uri(const struct mcx_reader *reader, struct span uri)
{
    struct encrypted_uri parts;
    if (!split_uri(&parts, uri, reader->arena)) {
        if (!reader->exposed)
            return arena_strndup(reader->arena, uri.data, uri.length);
        reader->exposed(reader);
        return NULL;
    }
    if (parts.algorithm.length && !span_equals_nocase(parts.algorithm, URI_ALGORITHM)) {
        fail(reader->keys, "the algorithm of a URI is not " URI_ALGORITHM);
        return NULL;
    }
    struct span plain =
        decrypt(reader->keys, parts.key_name, parts.iv, parts.ciphertext, reader->arena);
    if (plain.data && strlen(plain.data) != plain.length) {
        fail(reader->keys, "a URI holds a NUL");
        return NULL;
    }
    return plain.data;
}

static const char *seal_content(const struct xml_node *element, const struct sealing *sealing)
{
    struct buf plain = {0};
    for (const struct xml_node *child = element->first; child; child = child->next)
        xml_node_write(&plain, child);
    if (element->extension)
        xml_node_write(&plain, element->extension);
    struct span sealed =
        cipher_seal(sealing->cipher, sealing->keys.confidentiality,
                    (struct span){plain.data, plain.length}, (struct span){0}, element->arena);
    buf_free(&plain);
    return cipher_text_of(sealed.data, sealed.length, element->arena);
}

static void encrypt_element(struct xml_node *element, const struct sealing *sealing)
{
    const char *value = seal_content(element, sealing);
    *element = (struct xml_node){element->arena, element->name, .attributes = element->attributes,
                                 .next = element->next};
    xml_node_set(element, "type", "Encrypted");
    struct xml_node *data = xml_node_add(element, "EncryptedData");
    xml_node_set(data, "xmlns", XMLENC_NAMESPACE);
    xml_node_set(data, "Type", XMLENC_NAMESPACE "Content");
    xml_node_set(xml_node_add(data, "EncryptionMethod"), "Algorithm", XMLENC_AES_128_GCM);
    struct xml_node *key = xml_node_add(data, "KeyInfo");
    xml_node_set(key, "xmlns", XMLDSIG_NAMESPACE);
    xml_node_add_text(key, "KeyName", sealing->key_name);
    xml_node_add_text(xml_node_add(data, "CipherData"), "CipherValue", value);
}

void encryption_apply(struct xml_node *element, const struct sealing *sealing)
{
    if (element->sensitive) {
        encrypt_element(element, sealing);
        return;
    }
    for (struct xml_node *child = element->first; child; child = child->next)
        encryption_apply(child, sealing);
    if (element->extension)
        encryption_apply(element->extension, sealing);
}
