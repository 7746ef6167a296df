/* Names and texts are not copied one by one: each gets its NUL within one copy of the document. */
#include "mcx/xml_plain.h"

#include <string.h>

/* PADDING is the NULs after the copy, more than any function here looks ahead. */
enum { MOST_ATTRIBUTES = 8, MOST_BINDINGS = 16, PADDING = 8 };

/* TEXT is the characters that stand for themselves in an element, and VALUE in an attribute. */
enum character_class { NAME_START = 1, NAME = 2, TEXT = 4, VALUE = 8, BLANK = 16 };

#define IS_LETTER(c) ((((c) | 0x20) >= 'a' && ((c) | 0x20) <= 'z') || (c) == '_')
#define IS_LITERAL(c) ((c) >= ' ' && (c) != '<' && (c) != '&' && (c) != ']')
#define CLASS(c)                                                           \
    ((IS_LETTER(c) ? NAME_START | NAME : 0) |                              \
     (((c) >= '0' && (c) <= '9') || (c) == '-' || (c) == '.' ? NAME : 0) | \
     (IS_LITERAL(c) || (c) == '\t' ? TEXT : 0) |                           \
     (IS_LITERAL(c) && (c) != '"' && (c) != '\'' ? VALUE : 0) |            \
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
    struct binding bindings[MOST_BINDINGS]; /* the namespaces in scope, innermost last */
};

static bool is(char c, enum character_class class)
{
    return classes[(unsigned char)c] & class;
}

static inline struct span take_run(struct scanner *scanner, enum character_class class)
{
    const unsigned char *at = (const unsigned char *)scanner->at;
    while (classes[at[0]] & classes[at[1]] & classes[at[2]] & classes[at[3]] & class)
        at += 4;
    while (classes[*at] & class)
        at++;
    struct span run = {scanner->at, (size_t)((const char *)at - scanner->at)};
    scanner->at += run.length;
    return run;
}

static inline bool skip_blanks(struct scanner *scanner)
{
    const char *start = scanner->at;
    for (; is(*scanner->at, BLANK); scanner->at++)
        scanner->line += *scanner->at == '\n';
    return scanner->at != start;
}

static inline bool take_span(struct scanner *scanner, struct span text)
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

/* A wrong or unusual comment is not passed, so the caller fails on it. */
static inline bool skip_comment(struct scanner *scanner)
{
    if (memcmp(scanner->at, "<!--", 4) != 0)
        return false;
    char *at = scanner->at + 4;
    unsigned line = scanner->line;
    while (((signed char)*at >= ' ' || is(*at, BLANK)) && memcmp(at, "--", 2) != 0)
        line += *at++ == '\n';
    if (memcmp(at, "-->", 3) != 0)
        return false;
    scanner->at = at + 3;
    scanner->line = line;
    return true;
}

static inline void skip_blanks_and_comments(struct scanner *scanner)
{
    do
        skip_blanks(scanner);
    while (skip_comment(scanner));
}

static bool same(struct span a, struct span b)
{
    return a.length == b.length && (!a.length || memcmp(a.data, b.data, a.length) == 0);
}

/* Overwrites the character after the text, which the scanner must have passed. */
static struct span terminate(struct span text)
{
    ((char *)text.data)[text.length] = '\0';
    return text;
}

static bool take_name(struct scanner *scanner, struct name *name)
{
    *name = (struct name){.local = take_run(scanner, NAME)};
    if (is(*name->local.data, NAME_START) && TAKE(scanner, ":"))
        *name = (struct name){name->local, take_run(scanner, NAME)};
    return is(*name->local.data, NAME_START);
}

static bool take_value(struct scanner *scanner, struct span *value)
{
    skip_blanks(scanner);
    bool has_sign = TAKE(scanner, "=");
    skip_blanks(scanner);
    if (!has_sign || (*scanner->at != '"' && *scanner->at != '\''))
        return false;
    char quote = *scanner->at++;
    *value = take_run(scanner, VALUE);
    return *scanner->at == quote && ++scanner->at;
}

/* The prefixes that begin with "xml" and two namespaces are reserved, and left to libxml2. */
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

static bool take_attributes(struct scanner *scanner, struct xml_element *element)
{
    struct name names[MOST_ATTRIBUTES];
    struct xml_attribute found[MOST_ATTRIBUTES];
    for (size_t count = 0; skip_blanks(scanner) && is(*scanner->at, NAME_START); count++) {
        struct name *name = &names[count];
        struct span value;
        if (count == MOST_ATTRIBUTES || !take_name(scanner, name) || !take_value(scanner, &value))
            return false;
        for (size_t i = 0; i < count; i++) {
            if (same(names[i].local, name->local))
                return false; /* perhaps a duplicate */
        }
        struct span declared = name->prefix.length ? name->local : name->prefix;
        if (!same(name->prefix.length ? name->prefix : name->local, span_of("xmlns")))
            found[element->attribute_count++] =
                (struct xml_attribute){terminate(name->local), terminate(value)};
        else if (!bind(scanner, declared, terminate(value)))
            return false;
    }
    element->attributes =
        arena_memdup(scanner->arena, found, element->attribute_count * sizeof *found);
    return true;
}

/* Closes the text up over comments, and over the CR of each CRLF, as XML has it. */
static struct span take_text(struct scanner *scanner)
{
    char *start = scanner->at;
    for (size_t length = take_run(scanner, TEXT).length;;) {
        if (TAKE(scanner, "\n") || TAKE(scanner, "\r\n")) {
            start[length++] = '\n';
            scanner->line++;
        } else if (!skip_comment(scanner)) {
            return (struct span){start, length};
        }
        struct span run = take_run(scanner, TEXT);
        memmove(start + length, run.data, run.length);
        length += run.length;
    }
}

static struct xml_element *take_element(struct scanner *scanner, size_t depth_left);

/* Takes an element's text or children, and then its end tag, which must hold `tag`. */
static bool take_content(struct scanner *scanner, struct xml_element *element, struct span tag,
                         size_t depth_left)
{
    struct span text = take_text(scanner);
    for (const struct xml_element **link = &element->children; !TAKE(scanner, "</");) {
        struct xml_element *child = take_element(scanner, depth_left);
        if (!child)
            return false;
        *link = child;
        link = &child->next;
        skip_blanks_and_comments(scanner);
    }
    if (!element->children)
        element->text = terminate(text);
    bool matches = take_span(scanner, tag);
    skip_blanks(scanner);
    return matches && TAKE(scanner, ">");
}

static struct xml_element *take_element(struct scanner *scanner, size_t depth_left)
{
    size_t outer_bindings = scanner->binding_count;
    struct xml_element *element = arena_alloc(scanner->arena, sizeof *element);
    const char *start = scanner->at + 1;
    struct name name;
    if (!depth_left || !TAKE(scanner, "<") || !take_name(scanner, &name))
        return NULL;
    struct span tag = {start, (size_t)(scanner->at - start)};
    if ((*scanner->at != '>' && !take_attributes(scanner, element)) ||
        !resolve(scanner, name.prefix, &element->namespace))
        return NULL;
    element->line = scanner->line;
    element->text.data = "";
    if (!TAKE(scanner, "/>") &&
        !(TAKE(scanner, ">") && take_content(scanner, element, tag, depth_left - 1)))
        return NULL;
    element->name = terminate(name.local);
    scanner->binding_count = outer_bindings;
    return element;
}

/* The value of `name` in the XML declaration: `absent` if it is not next, empty if malformed. */
static inline struct span take_declared(struct scanner *scanner, const char *name,
                                        const char *absent)
{
    struct span value = span_of(absent);
    bool is_next = is(scanner->at[-1], BLANK) && take_span(scanner, span_of(name));
    if (is_next && !take_value(scanner, &value))
        return span_of("");
    skip_blanks(scanner);
    return value;
}

static bool take_declaration(struct scanner *scanner)
{
    skip_blanks(scanner);
    if (!same(take_declared(scanner, "version", ""), span_of("1.0")) ||
        !span_equals_nocase(take_declared(scanner, "encoding", "UTF-8"), "UTF-8"))
        return false;
    struct span alone = take_declared(scanner, "standalone", "no");
    return (same(alone, span_of("no")) || same(alone, span_of("yes"))) && TAKE(scanner, "?>");
}

const struct xml_element *xml_plain_parse(struct span text, size_t max_depth, struct arena *arena)
{
    char *copy = arena_alloc(arena, text.length + PADDING);
    if (text.length)
        memcpy(copy, text.data, text.length);
    struct scanner scanner = {.at = copy, .end = copy + text.length, .line = 1, .arena = arena};
    if (TAKE(&scanner, "<?xml") && !take_declaration(&scanner))
        return NULL;
    skip_blanks_and_comments(&scanner);
    const struct xml_element *root = take_element(&scanner, max_depth);
    skip_blanks_and_comments(&scanner);
    return scanner.at == scanner.end ? root : NULL;
}
