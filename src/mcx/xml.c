#include "mcx/xml.h"

#include "base/buf.h"
#include "base/charset.h"
#include "mcx/xml_plain.h"

#include <libxml/parser.h>
#include <libxml/parserInternals.h>
#include <string.h>
#include <strings.h>

/* libxml2 keeps every name that a context meets, so past this many bytes the context is renewed. */
enum { MAX_FOOTPRINT = 64 * 1024 };

/* An element whose end tag has not come yet. */
struct frame {
    struct xml_element *element, *last_child;
    const xmlChar *namespace; /* libxml2's one copy, so equal pointers mean equal namespaces */
};

struct xml_parser {
    const struct limits *limits;
    xmlParserCtxt *context; /* NULL until needed */
    struct frame *frames;   /* by depth; frames[0] is the parent of the root */
    size_t capacity;
    struct buf text; /* since the last start tag */

    /* Of the document being parsed. */
    struct arena *arena;
    struct fault *fault;
    size_t depth;
    bool failed;
};

static struct span copy(struct xml_parser *parser, const void *text, size_t length)
{
    return (struct span){arena_strndup(parser->arena, text, length), length};
}

/* Only the first error of a document is reported, since later ones follow from it. */
static void fail(struct xml_parser *parser, int line, struct span cause)
{
    if (!parser->failed)
        fault_describe(parser->fault, NULL, "line %d: %.*s", line, (int)cause.length, cause.data);
    parser->failed = true;
}

static void refuse(struct xml_parser *parser, const char *cause)
{
    fail(parser, parser->context->input->line, span_of(cause));
    xmlStopParser(parser->context);
}

/* SAX2 gives five pointers an attribute: name, prefix, namespace, the value's start and its end. */
static void copy_attributes(struct xml_parser *parser, struct xml_element *element,
                            const xmlChar **given, size_t count)
{
    struct xml_attribute *attributes = arena_alloc(parser->arena, count * sizeof *attributes);
    for (size_t i = 0; i < count; i++, given += 5) {
        attributes[i].name = copy(parser, given[0], strlen((const char *)given[0]));
        attributes[i].value = copy(parser, given[3], (size_t)(given[4] - given[3]));
    }
    element->attributes = attributes;
    element->attribute_count = count;
}

static void on_start(void *arg, const xmlChar *name, const xmlChar *prefix UNUSED,
                     const xmlChar *namespace, int declaration_count UNUSED,
                     const xmlChar **declarations UNUSED, int attribute_count,
                     int defaulted_count UNUSED, const xmlChar **attributes)
{
    struct xml_parser *parser = arg;
    if (parser->depth >= parser->limits->xml_depth) {
        refuse(parser, arena_printf(parser->arena, "elements are nested more than %zu deep",
                                    parser->limits->xml_depth));
        return;
    }
    struct frame *parent = &parser->frames[parser->depth++];
    struct xml_element *element = arena_alloc(parser->arena, sizeof *element);
    element->name = copy(parser, name, strlen((const char *)name));
    element->text.data = "";
    element->line = (unsigned)parser->context->input->line;
    element->namespace = namespace == parent->namespace
                             ? parent->element->namespace
                             : arena_strdup(parser->arena, (const char *)namespace);
    copy_attributes(parser, element, attributes, (size_t)attribute_count);

    if (parent->last_child)
        parent->last_child->next = element;
    else
        parent->element->children = element;
    parent->last_child = element;
    parser->frames[parser->depth] = (struct frame){element, NULL, namespace};
    parser->text.length = 0;
}

static void on_end(void *arg, const xmlChar *name UNUSED, const xmlChar *prefix UNUSED,
                   const xmlChar *namespace UNUSED)
{
    struct xml_parser *parser = arg;
    struct xml_element *element = parser->frames[parser->depth--].element;
    if (!element->children && parser->text.length)
        element->text = copy(parser, parser->text.data, parser->text.length);
}

static void on_text(void *arg, const xmlChar *text, int length)
{
    struct xml_parser *parser = arg;
    if (!parser->frames[parser->depth].last_child)
        buf_add(&parser->text, text, (size_t)length);
}

static void on_dtd(void *arg, const xmlChar *name UNUSED, const xmlChar *public_id UNUSED,
                   const xmlChar *system_id UNUSED)
{
    refuse(arg, "a DTD is not allowed");
}

/* Lesser errors, such as a prefix that was never declared, leave the document readable. */
static void on_error(void *arg, xmlError *error)
{
    struct span message = span_of(error->message ? error->message : "not well-formed");
    if (error->level == XML_ERR_FATAL)
        fail(arg, error->line, span_cut(&message, '\n'));
}

static xmlParserCtxt *context_new(struct xml_parser *parser)
{
    xmlParserCtxt *context = xmlNewParserCtxt();
    if (!context)
        abort();
    *context->sax = (xmlSAXHandler){
        .initialized = XML_SAX2_MAGIC,
        .startElementNs = on_start,
        .endElementNs = on_end,
        .characters = on_text,
        .ignorableWhitespace = on_text,
        .internalSubset = on_dtd,
        .serror = (xmlStructuredErrorFunc)on_error, /* its error is const from libxml2 2.12 */
    };
    context->userData = parser;
    return context;
}

/* The encoding that the XML declaration names, if that is legible as ASCII. */
static const char *declared_encoding(struct span text, struct arena *arena)
{
    text = span_trim(text);
    if (text.length < 5 || memcmp(text.data, "<?xml", 5) != 0)
        return NULL;
    struct span declaration = span_cut(&text, '>');
    const char *start = memmem(declaration.data, declaration.length, "encoding", 8);
    if (!start)
        return NULL;
    struct span rest = {start, (size_t)(declaration.data + declaration.length - start)};
    span_cut(&rest, '=');
    rest = span_trim(rest);
    if (!rest.length)
        return NULL;
    char quote = rest.data[0];
    span_cut(&rest, quote);
    struct span name = span_cut(&rest, quote);
    return arena_strndup(arena, name.data, name.length);
}

static enum status decode(struct span *text, const char *charset, struct arena *arena,
                          struct fault *fault)
{
    const char *name = charset ? charset : declared_encoding(*text, arena);

    /* Some serialisers declare UTF-16 whatever they write, so only the bytes can tell it. */
    if (name && (strncasecmp(name, "UTF-16", 6) == 0 || strncasecmp(name, "UTF-32", 6) == 0))
        name = NULL;
    enum status status = charset_to_utf8(text, name, arena, fault);
    if (status != STATUS_OK)
        return status;

    /* Some senders put line ends before the declaration, or a C string's NUL after the end. */
    while (text->length && !text->data[text->length - 1])
        text->length--;
    *text = span_trim(*text);
    if (!text->length || text->data[0] != '<')
        return fault_set(fault, STATUS_INVALID, NULL, "line 1: not an XML document");
    if (memchr(text->data, '\0', text->length))
        return fault_set(fault, STATUS_INVALID, NULL, "a NUL character is not allowed in XML");
    return STATUS_OK;
}

/*
 * Does what xmlCtxtReadMemory does, in two thirds of the instructions: that function tries to
 * refill its buffer at every token near the end, which is much of a document as short as a report.
 */
static void run(xmlParserCtxt *context, const char *text)
{
    xmlCtxtReset(context);

    /* With no DTD, NOENT only makes libxml2 resolve &amp; in attributes as it does in text. */
    xmlCtxtUseOptions(context, XML_PARSE_NOENT | XML_PARSE_NONET | XML_PARSE_IGNORE_ENC);
    if (inputPush(context, xmlNewStringInputStream(context, (const xmlChar *)text)) < 0)
        abort();
    xmlParseDocument(context);

    /* After an error libxml2 reads on without callbacks, and builds a document for any DTD. */
    xmlFreeDoc(context->myDoc);
    context->myDoc = NULL;
}

enum status xml_parse(const struct xml_element **root, struct xml_parser *parser, struct span bytes,
                      const char *charset, struct arena *arena, struct fault *fault)
{
    bool is_utf8 = !charset || text_equals_nocase(charset, "UTF-8");
    *root = is_utf8 ? xml_plain_parse(span_trim(bytes), parser->limits->xml_depth, arena) : NULL;
    if (*root)
        return STATUS_OK;

    enum status status = decode(&bytes, charset, arena, fault);
    if (status != STATUS_OK)
        return status;
    if (!parser->context)
        parser->context = context_new(parser);
    struct xml_element document = {0};
    parser->frames = mem_grow(parser->frames, &parser->capacity, parser->limits->xml_depth + 1,
                              sizeof *parser->frames);
    parser->frames[0] = (struct frame){.element = &document};
    parser->arena = arena;
    parser->fault = fault;
    parser->depth = 0;
    parser->failed = false;

    run(parser->context, arena_strndup(arena, bytes.data, bytes.length));
    if (!parser->context->wellFormed || !document.children)
        fail(parser, 1, span_of("not well-formed"));

    /* A context that stopped half-way may carry state into the next document (CVE-2022-2309). */
    if (parser->failed || xml_parser_footprint(parser) > MAX_FOOTPRINT) {
        xmlFreeParserCtxt(parser->context);
        parser->context = NULL;
    }
    *root = document.children;
    return parser->failed ? STATUS_INVALID : STATUS_OK;
}

struct span xml_attribute(const struct xml_element *element, const char *name)
{
    for (size_t i = 0; i < element->attribute_count; i++) {
        if (span_equals_nocase(element->attributes[i].name, name))
            return span_trim(element->attributes[i].value);
    }
    return span_of("");
}

struct xml_parser *xml_parser_new(const struct limits *limits)
{
    xmlInitParser();
    struct xml_parser *parser = mem_alloc(sizeof *parser);
    parser->limits = limits;
    return parser;
}

void xml_parser_free(struct xml_parser *parser)
{
    if (!parser)
        return;
    xmlFreeParserCtxt(parser->context);
    buf_free(&parser->text);
    free(parser->frames);
    free(parser);
}

size_t xml_parser_footprint(const struct xml_parser *parser)
{
    return parser->context ? xmlDictGetUsage(parser->context->dict) : 0;
}
