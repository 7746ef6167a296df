/* Canonical XML needs the whole of a document, so signatures are read into libxml2's own tree. */
#include "mcx/protection/signature.h"

#include "base/charset.h"
#include "base/encoding.h"
#include "base/random.h"
#include "mcx/service.h"

#include <libxml/c14n.h>
#include <libxml/parser.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <sofia-sip/url.h>
#include <string.h>
#include <strings.h>

#define SHA_256 XMLENC_NAMESPACE "sha256"
#define HMAC_SHA_256 "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
#define CANONICAL_XML "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"

static const struct {
    const char *algorithm;
    xmlC14NMode mode;
    bool with_comments;
} canonical_forms[] = {
    {CANONICAL_XML, XML_C14N_1_0},
    {CANONICAL_XML "#WithComments", XML_C14N_1_0, true},
    {"http://www.w3.org/2001/10/xml-exc-c14n#", XML_C14N_EXCLUSIVE_1_0},
    {"http://www.w3.org/2001/10/xml-exc-c14n#WithComments", XML_C14N_EXCLUSIVE_1_0, true},
    {"http://www.w3.org/2006/12/xml-c14n11", XML_C14N_1_1},
    {"http://www.w3.org/2006/12/xml-c14n11#WithComments", XML_C14N_1_1, true},
};

struct verifier {
    struct unsealing *unsealing;
    struct sip_parts parts;
    bool *is_signed; /* by part */
    struct arena *arena;
};

static bool fail(const struct verifier *verifier, const char *cause)
{
    return unsealing_fail(verifier->unsealing, FAILURE_SIGNATURE, cause);
}

/* The first element of this name among a node and those after it. */
static xmlNode *next_named(xmlNode *node, const char *name)
{
    while (node && (node->type != XML_ELEMENT_NODE || strcmp((const char *)node->name, name) != 0))
        node = node->next;
    return node;
}

static xmlNode *child_named(const xmlNode *parent, const char *name)
{
    return parent ? next_named(parent->children, name) : NULL;
}

static char *keep(const struct verifier *verifier, xmlChar *text)
{
    struct span trimmed = span_trim(span_of(text ? (const char *)text : ""));
    char *copy = arena_strndup(verifier->arena, trimmed.data, trimmed.length);
    xmlFree(text);
    return copy;
}

static struct span text_of(const struct verifier *verifier, const xmlNode *node)
{
    return span_of(keep(verifier, xmlNodeGetContent(node)));
}

static bool uses(const struct verifier *verifier, const xmlNode *parent, const char *method,
                 const char *algorithm)
{
    xmlChar *named = xmlGetProp(child_named(parent, method), (const xmlChar *)"Algorithm");
    return strcmp(keep(verifier, named), algorithm) == 0;
}

static bool holds_value(const struct verifier *verifier, const xmlNode *node,
                        const uint8_t value[DIGEST_SIZE])
{
    struct buf *bytes = &verifier->unsealing->protection->bytes;
    bytes->length = 0;
    return base64_decode(bytes, text_of(verifier, node)) && bytes->length == DIGEST_SIZE &&
           CRYPTO_memcmp(bytes->data, value, DIGEST_SIZE) == 0;
}

static int lies_within(void *top, xmlNode *node, xmlNode *parent)
{
    const xmlNode *at = node && node->type != XML_NAMESPACE_DECL ? node : parent;
    while (at && at != top)
        at = at->parent;
    return at != NULL;
}

static void ignore_error(void *arg UNUSED, xmlError *error UNUSED)
{
}

static bool authenticate(const struct verifier *verifier, xmlNode *info, uint8_t mac[DIGEST_SIZE])
{
    size_t i = 0;
    while (i < COUNT_OF(canonical_forms) &&
           !uses(verifier, info, "CanonicalizationMethod", canonical_forms[i].algorithm))
        i++;
    if (i == COUNT_OF(canonical_forms))
        return fail(verifier, "the CanonicalizationMethod is not known");
    xmlOutputBuffer *out = xmlAllocOutputBuffer(NULL);
    xmlSetStructuredErrorFunc(NULL, (xmlStructuredErrorFunc)ignore_error); /* or it prints them */
    bool is_canonical = xmlC14NExecute(info->doc, lies_within, info, (int)canonical_forms[i].mode,
                                       NULL, canonical_forms[i].with_comments, out) >= 0;
    if (is_canonical)
        cipher_hmac(mac, verifier->unsealing->keys.integrity,
                    (struct span){(const char *)xmlOutputBufferGetContent(out),
                                  xmlOutputBufferGetSize(out)});
    xmlOutputBufferClose(out);
    return is_canonical || fail(verifier, "a SignedInfo has no canonical form");
}

static bool verify_reference(const struct verifier *verifier, const xmlNode *reference)
{
    char *uri = keep(verifier, xmlGetProp(reference, (const xmlChar *)"URI"));
    const char *id = strncasecmp(uri, "cid:", 4) == 0 ? url_unescape(uri, uri) + 4 : NULL;
    size_t i = 0;
    while (i < verifier->parts.count && !text_equals(verifier->parts.items[i].id, id))
        i++;
    if (!id || i == verifier->parts.count || verifier->is_signed[i])
        return fail(verifier, "a Reference names no part, or one that is signed already");
    if (child_named(reference, "Transforms") || !uses(verifier, reference, "DigestMethod", SHA_256))
        return fail(verifier, "a digest is not SHA-256 of the part as it is");
    const struct span content = verifier->parts.items[i].content;
    uint8_t digest[DIGEST_SIZE];
    SHA256((const uint8_t *)content.data, content.length, digest);
    verifier->is_signed[i] = holds_value(verifier, child_named(reference, "DigestValue"), digest);
    return verifier->is_signed[i] || fail(verifier, "a part was altered after it was signed");
}

/* Each signature must sign a further part, which bounds the work. */
static bool verify_signature(const struct verifier *verifier, const xmlNode *signature)
{
    xmlNode *info = child_named(signature, "SignedInfo"), *first = child_named(info, "Reference");
    const xmlNode *key_name = child_named(child_named(signature, "KeyInfo"), "KeyName");
    uint8_t mac[DIGEST_SIZE];
    if (!first || !uses(verifier, info, "SignatureMethod", HMAC_SHA_256))
        return fail(verifier, "a Signature is not HMAC-SHA-256 of a Reference");
    if (!unsealing_choose_key(verifier->unsealing, text_of(verifier, key_name)) ||
        !authenticate(verifier, info, mac))
        return false;
    if (!holds_value(verifier, child_named(signature, "SignatureValue"), mac))
        return fail(verifier, "a signature is altered, or the keys differ");
    for (xmlNode *each = first; each; each = next_named(each->next, "Reference")) {
        if (!verify_reference(verifier, each))
            return false;
    }
    unsealing_confirm_key(verifier->unsealing);
    return true;
}

static xmlDoc *parse(const struct sip_part *part, struct arena *arena)
{
    struct span text = part->content;
    if (charset_to_utf8(&text, part->charset, arena, NULL) != STATUS_OK)
        return NULL;
    text = span_trim(text);
    if (!text.length || memmem(text.data, text.length, "<!DOCTYPE", strlen("<!DOCTYPE")))
        return NULL;
    return xmlReadMemory(text.data, (int)text.length, NULL, "UTF-8",
                         XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOERROR |
                             XML_PARSE_NOWARNING);
}

static bool verify_part(const struct verifier *verifier, const struct sip_part *part)
{
    xmlDoc *document = parse(part, verifier->arena);
    if (!document)
        return fail(verifier, "the signatures are not well-formed, or have a DTD");
    xmlNode *each = child_named(xmlDocGetRootElement(document), "Signature");
    while (each && verify_signature(verifier, each))
        each = next_named(each->next, "Signature");
    bool all_hold = !each;
    xmlFreeDoc(document);
    return all_hold;
}

static bool is_read(const char *type)
{
    return mcx_service_of_type(MCX_LOCATION_BODY, type) ||
           mcx_service_of_type(MCX_INFO_BODY, type) || strcmp(type, MCX_RESOURCE_LISTS_TYPE) == 0;
}

static const struct sip_part *find_signatures(struct sip_parts parts)
{
    for (size_t i = 0; i < parts.count; i++) {
        if (strings_contain(STRINGS(SIGNATURES_TYPE, "application/vnd.3gpp.mcdata-signed+xml",
                                    "application/vnd.3gpp.mcvideo-signed+xml"),
                            parts.items[i].type))
            return &parts.items[i];
    }
    return NULL;
}

bool signatures_verify(struct unsealing *unsealing, struct sip_parts parts, struct arena *arena)
{
    const struct sip_part *signatures = parts.count > 1 ? find_signatures(parts) : NULL;
    if (!signatures)
        return !unsealing->protection->settings->require_signature ||
               unsealing_fail(unsealing, FAILURE_UNPROTECTED, "it is not signed");
    const struct verifier verifier = {unsealing, parts,
                                      arena_alloc(arena, parts.count * sizeof(bool)), arena};
    if (!verify_part(&verifier, signatures))
        return false;
    for (size_t i = 0; i < parts.count; i++) {
        if (!verifier.is_signed[i] && is_read(parts.items[i].type))
            return fail(&verifier, "a part is not signed");
    }
    return true;
}

/* The SignedInfo is written in its canonical form. */
static const char *sign(const struct sip_part *part, const struct sealing *sealing,
                        struct arena *arena)
{
    uint8_t digest[DIGEST_SIZE], mac[DIGEST_SIZE];
    SHA256((const uint8_t *)part->content.data, part->content.length, digest);
    const char *info = arena_printf(
        arena,
        "<SignedInfo xmlns=\"" XMLDSIG_NAMESPACE "\">"
        "<CanonicalizationMethod Algorithm=\"" CANONICAL_XML "\"></CanonicalizationMethod>"
        "<SignatureMethod Algorithm=\"" HMAC_SHA_256 "\"></SignatureMethod>"
        "<Reference URI=\"cid:%s\"><DigestMethod Algorithm=\"" SHA_256 "\"></DigestMethod>"
        "<DigestValue>%s</DigestValue></Reference></SignedInfo>",
        part->id, cipher_text_of(digest, sizeof digest, arena));
    cipher_hmac(mac, sealing->keys.integrity, span_of(info));
    return arena_printf(arena,
                        "<Signature xmlns=\"" XMLDSIG_NAMESPACE "\">%s"
                        "<SignatureValue>%s</SignatureValue>"
                        "<KeyInfo><KeyName>%s</KeyName></KeyInfo></Signature>",
                        info, cipher_text_of(mac, sizeof mac, arena), sealing->key_name);
}

struct sip_part signatures_make(struct sip_part *parts, size_t count, const struct sealing *sealing,
                                struct arena *arena)
{
    const char *all = "";
    for (size_t i = 0; i < count; i++) {
        char unique[sizeof "0123456789abcdef"];
        random_hex(unique, sizeof unique);
        parts[i].id = arena_printf(arena, "%s@lmsd.invalid", unique);
        all = arena_printf(arena, "%s%s", all, sign(&parts[i], sealing, arena));
    }
    const char *document = arena_printf(arena,
                                        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>"
                                        "<signatures xmlns=\"urn:3gpp:ns:mcpttSignedDoc:1.0\">"
                                        "%s</signatures>",
                                        all);
    return (struct sip_part){.type = SIGNATURES_TYPE, .content = span_of(document)};
}
