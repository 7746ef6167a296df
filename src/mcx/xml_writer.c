#include "mcx/xml_writer.h"

#include <libxml/xmlwriter.h>
#include <string.h>

#define REPLACEMENT_CHARACTER "\xEF\xBF\xBD"

static struct draft *element_new(struct arena *arena, const char *name)
{
    struct draft *element = arena_alloc(arena, sizeof *element);
    *element = (struct draft){arena, name};
    return element;
}

struct draft *draft_new(struct arena *arena, const struct mcx_service *service, enum mcx_body kind)
{
    struct draft *root = element_new(arena, service->bodies[kind].root);
    draft_set(root, "xmlns", service->bodies[kind].namespace);
    return root;
}

struct draft *draft_add(struct draft *parent, const char *name)
{
    struct draft *child = element_new(parent->arena, name);
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
    return child;
}

struct draft *draft_add_text(struct draft *parent, const char *name, const char *text)
{
    struct draft *child = draft_add(parent, name);
    child->text = text;
    return child;
}

struct draft *draft_add_number(struct draft *parent, const char *name, int64_t number)
{
    return draft_add_text(parent, name, arena_printf(parent->arena, "%lld", (long long)number));
}

struct draft *draft_add_sensitive(struct draft *parent, const char *name)
{
    struct draft *child = draft_add(parent, name);
    child->sensitive = true;
    draft_set(child, "type", "Normal");
    return child;
}

struct draft *draft_add_ours(struct draft *parent, const char *name)
{
    struct draft *child = draft_add(draft_extension(parent), name);
    draft_set(child, "xmlns", MCX_EXTENSION_NAMESPACE);
    return child;
}

struct draft *draft_find(const struct draft *parent, const char *name)
{
    struct draft *child = parent->first;
    while (child && strcmp(child->name, name) != 0)
        child = child->next;
    return child;
}

struct draft *draft_extension(struct draft *element)
{
    if (!element->extension)
        element->extension = element_new(element->arena, "anyExt");
    return element->extension;
}

void draft_set(struct draft *element, const char *name, const char *value)
{
    if (!value)
        return;
    struct draft_attribute **end = &element->attributes;
    while (*end && strcmp((*end)->name, name) != 0)
        end = &(*end)->next;
    if (!*end)
        *end = arena_alloc(element->arena, sizeof **end);
    **end = (struct draft_attribute){name, value, (*end)->next};
}

/* The length of the character here if XML 1.0 forbids it even as a reference; else 0. */
static size_t forbidden_length(const char *text)
{
    if ((unsigned char)*text < ' ')
        return strchr("\t\n\r", *text) ? 0 : 1;
    return text[0] == '\xEF' && text[1] == '\xBF' && (text[2] == '\xBE' || text[2] == '\xBF') ? 3
                                                                                              : 0;
}

static const xmlChar *legal_text(const char *text, struct arena *arena)
{
    const char *at = text;
    while (*at && !forbidden_length(at))
        at++;
    if (!*at)
        return (const xmlChar *)text;
    char *copy = arena_alloc(arena, strlen(text) * strlen(REPLACEMENT_CHARACTER) + 1), *end = copy;
    for (at = text; *at;) {
        size_t length = forbidden_length(at);
        if (length)
            end = stpcpy(end, REPLACEMENT_CHARACTER);
        else
            *end++ = *at;
        at += length ? length : 1;
    }
    return (const xmlChar *)copy;
}

static void write_element(xmlTextWriter *writer, const struct draft *element)
{
    xmlTextWriterStartElement(writer, (const xmlChar *)element->name);
    for (const struct draft_attribute *each = element->attributes; each; each = each->next)
        xmlTextWriterWriteAttribute(writer, (const xmlChar *)each->name,
                                    legal_text(each->value, element->arena));
    if (element->text)
        xmlTextWriterWriteString(writer, legal_text(element->text, element->arena));
    for (const struct draft *child = element->first; child; child = child->next)
        write_element(writer, child);
    if (element->extension)
        write_element(writer, element->extension);
    xmlTextWriterEndElement(writer);
}

static int append(void *out, const char *bytes, int size)
{
    buf_add(out, bytes, (size_t)size);
    return size;
}

void draft_write(struct buf *out, const struct draft *element)
{
    xmlTextWriter *writer = xmlNewTextWriter(xmlOutputBufferCreateIO(append, NULL, out, NULL));
    if (!writer)
        abort(); /* out of memory, as in base/mem.h */
    write_element(writer, element);
    xmlFreeTextWriter(writer);
}
