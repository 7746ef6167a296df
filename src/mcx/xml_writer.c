#include "mcx/xml_writer.h"

#include <libxml/xmlwriter.h>
#include <string.h>

#define REPLACEMENT_CHARACTER "\xEF\xBF\xBD"

static struct xml_node *element_new(struct arena *arena, const char *name)
{
    struct xml_node *element = arena_alloc(arena, sizeof *element);
    *element = (struct xml_node){arena, name};
    return element;
}

struct xml_node *xml_node_new(struct arena *arena, const struct mcx_service *service,
                              enum mcx_body kind)
{
    struct xml_node *root = element_new(arena, service->bodies[kind].root);
    xml_node_set(root, "xmlns", service->bodies[kind].namespace);
    return root;
}

struct xml_node *xml_node_add(struct xml_node *parent, const char *name)
{
    struct xml_node *child = element_new(parent->arena, name);
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
    return child;
}

struct xml_node *xml_node_add_text(struct xml_node *parent, const char *name, const char *text)
{
    struct xml_node *child = xml_node_add(parent, name);
    child->text = text;
    return child;
}

struct xml_node *xml_node_add_number(struct xml_node *parent, const char *name, int64_t number)
{
    return xml_node_add_text(parent, name, arena_printf(parent->arena, "%lld", (long long)number));
}

struct xml_node *xml_node_add_sensitive(struct xml_node *parent, const char *name)
{
    struct xml_node *child = xml_node_add(parent, name);
    child->sensitive = true;
    xml_node_set(child, "type", "Normal");
    return child;
}

struct xml_node *xml_node_add_ours(struct xml_node *parent, const char *name)
{
    struct xml_node *child = xml_node_add(xml_node_extension(parent), name);
    xml_node_set(child, "xmlns", MCX_EXTENSION_NAMESPACE);
    return child;
}

struct xml_node *xml_node_find(const struct xml_node *parent, const char *name)
{
    struct xml_node *child = parent->first;
    while (child && strcmp(child->name, name) != 0)
        child = child->next;
    return child;
}

struct xml_node *xml_node_extension(struct xml_node *element)
{
    if (!element->extension)
        element->extension = element_new(element->arena, "anyExt");
    return element->extension;
}

void xml_node_set(struct xml_node *element, const char *name, const char *value)
{
    if (!value)
        return;
    struct xml_node_attribute **end = &element->attributes;
    while (*end && strcmp((*end)->name, name) != 0)
        end = &(*end)->next;
    if (!*end)
        *end = arena_alloc(element->arena, sizeof **end);
    **end = (struct xml_node_attribute){name, value, (*end)->next};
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

static void write_element(xmlTextWriter *writer, const struct xml_node *element)
{
    xmlTextWriterStartElement(writer, (const xmlChar *)element->name);
    for (const struct xml_node_attribute *each = element->attributes; each; each = each->next)
        xmlTextWriterWriteAttribute(writer, (const xmlChar *)each->name,
                                    legal_text(each->value, element->arena));
    if (element->text)
        xmlTextWriterWriteString(writer, legal_text(element->text, element->arena));
    for (const struct xml_node *child = element->first; child; child = child->next)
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

void xml_node_write(struct buf *out, const struct xml_node *element)
{
    xmlTextWriter *writer = xmlNewTextWriter(xmlOutputBufferCreateIO(append, NULL, out, NULL));
    if (!writer)
        abort(); /* out of memory, as in base/mem.h */
    write_element(writer, element);
    xmlFreeTextWriter(writer);
}
