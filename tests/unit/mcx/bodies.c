#include "mcx/bodies.h"

#include "unit.h"

#include <stdio.h>

enum { LARGEST_SAMPLE = 4096 };

int bodies_setup(void **state)
{
    struct bodies *bodies = mem_alloc(sizeof *bodies);
    bodies->reader.parser = xml_parser_new(&default_limits);
    bodies->reader.arena = &bodies->arena;
    *state = bodies;
    return 0;
}

int bodies_teardown(void **state)
{
    struct bodies *bodies = *state;
    xml_parser_free(bodies->reader.parser);
    arena_free(&bodies->arena);
    free(bodies);
    return 0;
}

enum status bodies_parse(struct mcx_document *document, struct bodies *bodies, enum mcx_body kind,
                         struct span bytes)
{
    struct sip_part part = {.type = mcx_services[0].bodies[kind].type, .content = bytes};
    return mcx_document_parse(document, &bodies->reader, kind, &part, &bodies->fault);
}

struct span bodies_sample(struct bodies *bodies, const char *name)
{
    const char *source = getenv("srcdir"); /* set by make check */
    FILE *file = fopen(
        arena_printf(&bodies->arena, "%s/tests/samples/%s", source ? source : ".", name), "r");
    assert_non_null(file);
    char *bytes = arena_alloc(&bodies->arena, LARGEST_SAMPLE);
    size_t length = fread(bytes, 1, LARGEST_SAMPLE, file);
    fclose(file);
    assert_in_range(length, 1, LARGEST_SAMPLE - 1);
    return (struct span){bytes, length};
}

static void assert_same_text(struct span a, struct span b)
{
    assert_int_equal(a.length, b.length);
    assert_string_equal(a.data, b.data);
}

void assert_same_tree(const struct xml_element *a, const struct xml_element *b)
{
    for (; a && b; a = a->next, b = b->next) {
        assert_same_text(a->name, b->name);
        assert_same_text(a->text, b->text);
        assert_true(text_equals(a->namespace, b->namespace));
        assert_int_equal(a->line, b->line);
        assert_int_equal(a->attribute_count, b->attribute_count);
        for (size_t i = 0; i < a->attribute_count; i++) {
            assert_same_text(a->attributes[i].name, b->attributes[i].name);
            assert_same_text(a->attributes[i].value, b->attributes[i].value);
        }
        assert_same_tree(a->children, b->children);
    }
    assert_true(!a && !b);
}
