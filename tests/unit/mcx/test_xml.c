#include "base/buf.h"
#include "mcx/bodies.h"
#include "mcx/xml_plain.h"
#include "unit.h"

#include <string.h>

#define BYTES(literal)                 \
    {                                  \
        (literal), sizeof(literal) - 1 \
    }

static const struct xml_element *parse(struct bodies *bodies, struct span bytes,
                                       const char *charset)
{
    const struct xml_element *root;
    enum status status =
        xml_parse(&root, bodies->reader.parser, bytes, charset, &bodies->arena, &bodies->fault);
    return status == STATUS_OK ? root : NULL;
}

static void builds_a_tree(void **state)
{
    const struct xml_element *root =
        parse(*state,
              span_of("<p:a xmlns:p='urn:p' p:Id=' x&amp;y&#33; '>\n"
                      "<b>1<!-- 2 --><![CDATA[<3]]>&lt;</b>\n<c xmlns='urn:c'><d/></c></p:a>"),
              NULL);
    assert_string_equal(root->name.data, "a");
    assert_string_equal(root->namespace, "urn:p");
    assert_int_equal(xml_attribute(root, "ID").length, 4);
    assert_memory_equal(xml_attribute(root, "ID").data, "x&y!", 4);
    assert_int_equal(xml_attribute(root, "other").length, 0);
    const struct xml_element *b = root->children, *c = b->next;
    assert_null(b->namespace);
    assert_string_equal(b->text.data, "1<3<");
    assert_int_equal(c->line, 3);
    assert_string_equal(c->children->namespace, "urn:c");
    assert_string_equal(c->children->text.data, "");
    assert_null(c->next);
}

static void reads_any_encoding(void **state)
{
    static const struct {
        struct span bytes;
        const char *charset;
    } cases[] = {
        {BYTES("<a>\xc3\xa9</a>"), NULL},
        {BYTES("\xef\xbb\xbf<a>\xc3\xa9</a>"), "ISO-8859-1"},
        {BYTES("\r\n <?xml version='1.0'?><a>\xc3\xa9</a>\r\n\0"), NULL},
        {BYTES("<?xml version='1.0' encoding = 'ISO-8859-1'?><a>\xe9</a>"), NULL},
        {BYTES("<?xml version=\"1.0\" encoding=\"windows-1252\"?><a>\xe9</a>"), NULL},
        {BYTES("<?xml version='1.0' encoding='UTF-8'?><a>\xe9</a>"), "iso-8859-1"},
        {BYTES("<?xml version='1.0' encoding='ISO-8859-1'?><a>\xc3\xa9</a>"), "utf-8"},
        {BYTES("<?xml version='1.0' encoding='utf-16'?><a>\xc3\xa9</a>"), NULL},
        {BYTES("\xff\xfe<\0a\0>\0\xe9\0<\0/\0a\0>\0"), NULL},
        {BYTES("\0<\0a\0>\0\xe9\0<\0/\0a\0>"), "UTF-16"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct xml_element *root = parse(*state, cases[i].bytes, cases[i].charset);
        assert_non_null(root);
        assert_string_equal(root->text.data, "\xc3\xa9");
    }
}

static void names_the_cause_and_recovers(void **state)
{
    static const struct {
        struct span bytes;
        const char *cause;
    } cases[] = {
        {BYTES(""), "not an XML document"},
        {BYTES("{}"), "not an XML document"},
        {BYTES("<a xmlns='urn:stale'>\n<b>\n</a>"), "line 3: Opening and ending tag mismatch"},
        {BYTES("<a xmlns='urn:stale'><b>"), "line 1: Premature end"},
        {BYTES("<a/>\n<a/>"), "line 2: Extra content"},
        {BYTES("<a/>\0<a/>"), "NUL"},
        {BYTES("<a>&nbsp;</a>"), "Entity 'nbsp' not defined"},
        {BYTES("<a>\xe9</a>"), "not proper UTF-8"},
        {BYTES("<?xml version='1.0' encoding='klingon'?><a/>"), "unknown encoding"},
        {BYTES("<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>"), "line 1: a DTD is not allowed"},
        {BYTES("<!-- -->\n<!DOCTYPE a SYSTEM 'a.dtd'><a/>"), "line 2: a DTD is not allowed"},
        {BYTES("<?xml?><!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>"), "line 1: "},
    };
    struct bodies *bodies = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(parse(bodies, cases[i].bytes, NULL));
        if (!strstr(bodies->fault.text, cases[i].cause))
            fail_msg("\"%s\" lacks \"%s\"", bodies->fault.text, cases[i].cause);
        assert_null(parse(bodies, span_of("<a/>"), NULL)->namespace);
    }
}

static const struct xml_element *parse_nested(struct bodies *bodies, size_t depth)
{
    struct buf text = {0};
    for (size_t i = 0; i < 2 * depth; i++)
        buf_add_text(&text, i < depth ? "<a>" : "</a>");
    const struct xml_element *root = parse(bodies, span_of(buf_text(&text)), NULL);
    buf_free(&text);
    return root;
}

static void limits_the_depth(void **state)
{
    struct bodies *bodies = *state;
    assert_non_null(parse_nested(bodies, 32));
    assert_null(parse_nested(bodies, 33));
    assert_string_equal(bodies->fault.text, "line 1: elements are nested more than 32 deep");
}

static void forgets_names_but_not_trees(void **state)
{
    struct bodies *bodies = *state;
    const struct xml_element *first =
        parse(bodies, span_of("<first xmlns='urn:1'/>" NOT_PLAIN), NULL);
    assert_int_not_equal(xml_parser_footprint(bodies->reader.parser), 0);
    for (int i = 0; i < 5000; i++) {
        const char *text =
            arena_printf(&bodies->arena, "<n%040d xmlns='urn:%040d'/>" NOT_PLAIN, i, i);
        assert_non_null(parse(bodies, span_of(text), NULL));
        assert_in_range(xml_parser_footprint(bodies->reader.parser), 0, 65536);
    }
    assert_string_equal(first->name.data, "first");
    assert_string_equal(first->namespace, "urn:1");
}

static const char *mutate(struct arena *arena, const char *text, uint64_t *seed)
{
    static const char *const pieces[] = {
        "",
        " ",
        "\n",
        "\r",
        "\r\n",
        "\t",
        "\x01",
        "\x7f",
        "<",
        ">",
        "/",
        "\"",
        "'",
        ":",
        "=",
        "?",
        "&amp;",
        "]]>",
        "é",
        "\xe9",
        "-",
        "--",
        "<!--",
        "-->",
        "<!---->",
        "<!--\r\n-\n\r<&]]>-->",
        "x",
        "p:",
        "xml:",
        "<e/>",
        " a='1'",
        " p:a='2'",
        " q:c='4'",
        " xml:space='5'",
        " p:xmlns='3'",
        " xmlns=''",
        " xmlns='urn:o'",
        " xmlns:p='o'",
        " xmlns:xml='o'",
        " encoding='latin1'",
        " standalone='no'",
    };
    size_t length = strlen(text), at = test_random(seed) % length, cut = test_random(seed) % 4 / 3;
    return arena_printf(arena, "%.*s%s%s", (int)at, text,
                        pieces[test_random(seed) % COUNT_OF(pieces)], text + at + cut);
}

/* Whether the short cut takes the text. If so, its tree must be libxml2's. */
static bool takes_short_cut(struct bodies *bodies, const char *text)
{
    const struct xml_element *plain = xml_plain_parse(span_trim(span_of(text)), 32, &bodies->arena);
    if (!plain)
        return false;
    struct span forced = span_of(arena_printf(&bodies->arena, "%s" NOT_PLAIN, text));
    assert_null(xml_plain_parse(span_trim(forced), 32, &bodies->arena));
    const struct xml_element *full = parse(bodies, forced, NULL);
    if (!full)
        fail_msg("only the short cut takes %s", text);
    assert_same_tree(plain, full);
    return true;
}

static const char *const usual_documents[] = {
    ("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<p:r xmlns:p='urn:p' xmlns=\"urn:d\">\r\n"
     " <a a='x y'\n p:b=\"\"> 1.5 </a><p:c/><d xmlns='urn:e'><f></f></d>\n</p:r>"),
    "<!-- a-b -->\n<r><!--\r\n<x/>\n--> <a>1<!-- & -->2<!---->\n</a><!-- 3 --><b/></r>\n<!-- 4 -->",
    ("<r\r\n\ta = '1'\r\n>\r\n\t<a>\r\n\t\tQU'JD\r\n\t\t\"REVG\r\n\t</a >\r\n"
     "\t<b />\r\n</r\r\n>\r\n"),
    "<?xml version='1.0' encoding='utf-8' standalone='no' ?>\r\n<r/>",
    "<?xml  version = \"1.0\"\r\n standalone=\"yes\"?><!-- c --><r/>",
};

static void the_short_cut_takes_comments_indentation_and_declarations(void **state)
{
    for (size_t i = 0; i < COUNT_OF(usual_documents); i++)
        assert_true(takes_short_cut(*state, usual_documents[i]));
}

static void the_short_cut_agrees_with_libxml2(void **state)
{
    struct bodies *bodies = *state;
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT_OF(usual_documents); i++) {
        size_t taken = 0;
        for (int round = 0; round < 20000; round++) {
            arena_reset(&bodies->arena);
            const char *text = usual_documents[i];
            for (int changes = 0; changes <= round % 3; changes++)
                text = mutate(&bodies->arena, text, &seed);
            taken += takes_short_cut(bodies, text) ? 1 : 0;
        }
        assert_in_range(taken, 200, 19500);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BODY_TEST(builds_a_tree),
        BODY_TEST(reads_any_encoding),
        BODY_TEST(names_the_cause_and_recovers),
        BODY_TEST(limits_the_depth),
        BODY_TEST(forgets_names_but_not_trees),
        BODY_TEST(the_short_cut_takes_comments_indentation_and_declarations),
        BODY_TEST(the_short_cut_agrees_with_libxml2),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
