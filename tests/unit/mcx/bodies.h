/* Parsing XML bodies in tests. */
#pragma once

#include "mcx/document.h"

struct bodies {
    struct arena arena;
    struct mcx_reader reader;
    struct fault fault;
};

/* A cmocka fixture whose state is a struct bodies. */
int bodies_setup(void **state);
int bodies_teardown(void **state);

#define BODY_TEST(test) cmocka_unit_test_setup_teardown(test, bodies_setup, bodies_teardown)

/* Parses the bytes as a part with MCPTT's media type. */
enum status bodies_parse(struct mcx_document *document, struct bodies *bodies, enum mcx_body kind,
                         struct span bytes);

/* The contents of a file of tests/samples. */
struct span bodies_sample(struct bodies *bodies, const char *name);

/* After a document, it makes libxml2 do the parsing. */
#define NOT_PLAIN "<?libxml2?>"

void assert_same_tree(const struct xml_element *a, const struct xml_element *b);
