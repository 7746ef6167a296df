/* It works on one copy of the document, in which each name and text gets its NUL in place. */
#include "mcx/xml_plain.h"

#include <string.h>

enum { MOST_ATTRIBUTES = 8, MOST_BINDINGS = 16 };

/* NULs after the copy, as many as the longest literal has bytes, so that looking ahead is safe. */
enum { PADDING = 24 };

enum character_class {
    NAME_START = 1 << 0,
    NAME = 1 << 1,
    VALUE = 1 << 2, /* means the same in a text and in an attribute */
    BLANK = 1 << 3,
};

#define IS_LETTER(c) ((((c) | 0x20) >= 'a' && ((c) | 0x20) <= 'z') || (c) == '_')
#define CLASS(c)                                                                                \
    ((IS_LETTER(c) ? NAME_START | NAME : 0) |                                                   \
     (((c) >= '0' && (c) <= '9') || (c) == '-' || (c) == '.' ? NAME : 0) |                      \
     ((c) >= ' ' && (c) != '<' && (c) != '&' && (c) != ']' && (c) != '"' && (c) != '\'' ? VALUE \
                                                                                        : 0) |  \
     ((c) == ' ' || (c) == '\t' || (c) == '\r' || (c) == '\n' ? BLANK : 0))
#define CLASS_4(c) CLASS(c), CLASS((c) + 1), CLASS((c) + 2), CLASS((c) + 3)
#define CLASS_16(c) CLASS_4(c), CLASS_4((c) + 4), CLASS_4((c) + 8), CLASS_4((c) + 12)
#define CLASS_64(c) CLASS_16(c), CLASS_16((c) + 16), CLASS_16((c) + 32), CLASS_16((c) + 48)

static const uint8_t classes[256] = {CLASS_64(0), CLASS_64(64)};

struct name {
    struct span prefix, local;
};

struct binding {
    struct span prefix;
    const char *namespace;
};

struct scanner {
    char *at;
    const char *end;
    unsigned line;
    struct arena *arena;
    size_t binding_count;
    struct binding *bindings;
};

static bool is(char c, enum character_class class)
{
    return classes[(unsigned char)c] & class;
}

static bool are_four(const char *text, enum character_class class)
{
    const unsigned char *c = (const unsigned char *)text;
    return classes[c[0]] & classes[c[1]] & classes[c[2]] & classes[c[3]] & class;
}

static struct span take_run(struct scanner *scanner, enum character_class class)
{
    char *start = scanner->at, *at = start;
    while (are_four(at, class))
        at += 4;
    while (is(*at, class))
        at++;
    scanner->at = at;
    return (struct span){start, (size_t)(at - start)};
}

static bool skip_blanks(struct scanner *scanner)
{
    const char *start = scanner->at;
    for (; is(*scanner->at, BLANK); scanner->at++)
        scanner->line += *scanner->at == '\n';
    return scanner->at != start;
}

static bool take_span(struct scanner *scanner, struct span text)
{
    if ((size_t)(scanner->end - scanner->at) < text.length ||
        memcmp(scanner->at, text.data, text.length) != 0)
        return false;
    scanner->at += text.length;
    return true;
}

#define TAKE(scanner, literal)                                   \
    (memcmp((scanner)->at, literal, sizeof(literal) - 1) == 0 && \
     ((scanner)->at += sizeof(literal) - 1))

static bool same(struct span a, struct span b)
{
    return a.length == b.length && (!a.length || memcmp(a.data, b.data, a.length) == 0);
}

/* Only once the scanner has passed the character after it. */
static struct span terminate(struct span text)
{
    ((char *)text.data)[text.length] = '\0';
    return text;
}

static bool take_name(struct scanner *scanner, struct name *name)
{
    *name = (struct name){.local = take_run(scanner, NAME)};
    if (!is(*name->local.data, NAME_START) || !TAKE(scanner, ":"))
        return is(*name->local.data, NAME_START);
    *name = (struct name){name->local, take_run(scanner, NAME)};
    return is(*name->local.data, NAME_START);
}

static bool take_value(struct scanner *scanner, struct span *value)
{
    if (!TAKE(scanner, "=") || (*scanner->at != '"' && *scanner->at != '\''))
        return false;
    char quote = *scanner->at++;
    *value = take_run(scanner, VALUE);
    return *scanner->at == quote && ++scanner->at;
}

/* XML keeps the prefixes that begin with "xml", and two namespaces, for itself. */
static bool bind(struct scanner *scanner, struct span prefix, struct span namespace)
{
    if (scanner->binding_count == MOST_BINDINGS || !namespace.length ||
        (prefix.length && *prefix.data == 'x' && prefix.data[1] == 'm') ||
        same(namespace, span_of("http://www.w3.org/XML/1998/namespace")) ||
        same(namespace, span_of("http://www.w3.org/2000/xmlns/")))
        return false;
    scanner->bindings[scanner->binding_count++] = (struct binding){prefix, namespace.data};
    return true;
}

/* False if a prefix is not declared. */
static bool resolve(const struct scanner *scanner, struct span prefix, const char **namespace)
{
    for (size_t i = scanner->binding_count; i-- > 0;) {
        if (same(scanner->bindings[i].prefix, prefix)) {
            *namespace = scanner->bindings[i].namespace;
            return true;
        }
    }
    return !prefix.length;
}

static bool are_distinct_and_declared(const struct scanner *scanner, const struct name *names,
                                      size_t count)
{
    const char *namespace;
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < i; k++) {
            if (same(names[i].local, names[k].local))
                return false;
        }
        if (names[i].prefix.length && !same(names[i].prefix, span_of("xmlns")) &&
            !resolve(scanner, names[i].prefix, &namespace))
            return false;
    }
    return true;
}

static bool take_attributes(struct scanner *scanner, struct xml_element *element)
{
    struct name names[MOST_ATTRIBUTES];
    struct xml_attribute found[MOST_ATTRIBUTES];
    size_t count = 0;
    for (bool usable = true; skip_blanks(scanner) && is(*scanner->at, NAME_START); count++) {
        struct name *name = &names[count];
        struct span value;
        if (count == MOST_ATTRIBUTES || !take_name(scanner, name) || !take_value(scanner, &value))
            return false;
        if (same(name->prefix, span_of("xmlns")))
            usable = bind(scanner, name->local, terminate(value));
        else if (same(name->local, span_of("xmlns")))
            usable = !name->prefix.length && bind(scanner, name->prefix, terminate(value));
        else
            found[element->attribute_count++] =
                (struct xml_attribute){terminate(name->local), terminate(value)};
        if (!usable)
            return false;
    }
    if (element->attribute_count)
        element->attributes =
            arena_memdup(scanner->arena, found, element->attribute_count * sizeof *found);
    return are_distinct_and_declared(scanner, names, count);
}

static struct xml_element *take_element(struct scanner *scanner, size_t depth_left);

/* Base64 is often broken into lines. */
static struct span take_text(struct scanner *scanner)
{
    const char *start = take_run(scanner, VALUE).data;
    for (; TAKE(scanner, "\n"); scanner->line++)
        take_run(scanner, VALUE);
    return (struct span){start, (size_t)(scanner->at - start)};
}

/* Up to and including the "</" of the end tag. */
static bool take_content(struct scanner *scanner, struct xml_element *element, size_t depth_left)
{
    struct span text = take_text(scanner);
    if (TAKE(scanner, "</")) {
        element->text = terminate(text);
        return true;
    }
    const struct xml_element **link = &element->children;
    for (skip_blanks(scanner); !TAKE(scanner, "</"); skip_blanks(scanner)) {
        struct xml_element *child = take_element(scanner, depth_left);
        if (!child)
            return false;
        *link = child;
        link = &child->next;
    }
    return element->children;
}

static bool take_end_tag(struct scanner *scanner, struct name name)
{
    if (name.prefix.length && !(take_span(scanner, name.prefix) && TAKE(scanner, ":")))
        return false;
    return take_span(scanner, name.local) && TAKE(scanner, ">");
}

static struct xml_element *take_element(struct scanner *scanner, size_t depth_left)
{
    size_t outer_bindings = scanner->binding_count;
    struct xml_element *element = arena_alloc(scanner->arena, sizeof *element);
    struct name name;
    if (!depth_left || !TAKE(scanner, "<") || !take_name(scanner, &name) ||
        (*scanner->at != '>' && !take_attributes(scanner, element)) ||
        !resolve(scanner, name.prefix, &element->namespace))
        return NULL;
    element->line = scanner->line;
    element->text.data = "";
    if (!TAKE(scanner, "/>") &&
        !(TAKE(scanner, ">") && take_content(scanner, element, depth_left - 1) &&
          take_end_tag(scanner, name)))
        return NULL;
    element->name = terminate(name.local);
    scanner->binding_count = outer_bindings;
    return element;
}

static bool take_declaration(struct scanner *scanner)
{
    if (!TAKE(scanner, "<?xml version=\"1.0\"") && !TAKE(scanner, "<?xml version='1.0'"))
        return true;
    if (TAKE(scanner, " encoding=") && !TAKE(scanner, "\"UTF-8\"") && !TAKE(scanner, "\"utf-8\"") &&
        !TAKE(scanner, "'UTF-8'"))
        return false;
    if (TAKE(scanner, " standalone=") && !TAKE(scanner, "\"yes\"") && !TAKE(scanner, "'yes'"))
        return false;
    skip_blanks(scanner);
    return TAKE(scanner, "?>");
}

const struct xml_element *xml_plain_parse(struct span text, size_t max_depth, struct arena *arena)
{
    struct binding bindings[MOST_BINDINGS];
    char *copy = arena_take(arena, text.length + PADDING);
    memset(copy + text.length, 0, PADDING);
    if (text.length)
        memcpy(copy, text.data, text.length);
    struct scanner scanner = {copy, copy + text.length, 1, arena, 0, bindings};
    if (!take_declaration(&scanner))
        return NULL;
    skip_blanks(&scanner);
    const struct xml_element *root = take_element(&scanner, max_depth);
    return scanner.at == scanner.end ? root : NULL;
}
