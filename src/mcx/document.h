/*
 * Reading the XML bodies of the MC services by tables of rules. What all their releases and senders
 * vary in is dealt with here, once: order, letter case, `anyExt`, value wrappers and encryption.
 */
#pragma once

#include "mcx/service.h"
#include "mcx/xml.h"
#include "sip/body.h"

/* What the documents of one message are read with. */
struct mcx_reader {
    struct xml_parser *parser;
    struct arena *arena; /* holds the trees, and all that is read from them */

    /*
     * Given an element of type="Encrypted", returns one whose text or children are its plaintext,
     * or NULL if it cannot. Without this function nothing encrypted is readable.
     */
    const struct xml_element *(*decrypt)(const struct mcx_reader *reader,
                                         const struct xml_element *element);

    /* Set where encryption is demanded. It is told of each value that lacks it. */
    void (*exposed)(const struct mcx_reader *reader);
    void *keys; /* for these two */
};

struct mcx_document {
    const struct mcx_reader *reader;
    const struct mcx_service *service;
    const struct xml_element *root;
};

/*
 * Parses a part whose media type is of this kind. Its namespace tells the service, or with none its
 * media type. INVALID if it is not well-formed, or is some other document.
 */
enum status mcx_document_parse(struct mcx_document *document, const struct mcx_reader *reader,
                               enum mcx_body kind, const struct sip_part *part,
                               struct fault *fault);

/* Whether an element of the service's own namespace, or of none, has this name. */
bool mcx_document_names(const struct mcx_document *document, const struct xml_element *element,
                        const char *name);

/* The values that a reading left out. */
struct mcx_losses {
    unsigned count;
    bool encrypted;    /* one of them could not be decrypted, or should have been encrypted */
    const char *cause; /* of the first, with its line; never the value itself */
};

/* One pass over an element. A body's reader embeds this in a struct of what it has found. */
struct mcx_reading {
    const struct mcx_document *document;
    struct arena *arena;
    struct mcx_losses losses;
};

/*
 * What to do with an element: pass its `value` on, pass the `element` itself on, or with neither
 * read its children by the same rules, as is always done for `anyExt`.
 */
struct mcx_rule {
    struct span name;      /* a leading '*' stands for any service's name */
    const char *namespace; /* NULL for the service's own */

    /* Gets the trimmed text, unless that is empty. Returns NULL, or what is wrong: "is not ...". */
    const char *(*value)(struct mcx_reading *reading, struct span text);
    const char *wrapper; /* the child that may hold the text; "*" for any of the service's */
    bool stays_clear;    /* XML protection covers every other value that has a wrapper */

    void (*element)(struct mcx_reading *reading, const struct xml_element *element);
};

#define MCX_NAME(literal) .name = LITERAL_SPAN(literal)

/* Applies rules, which end with a zeroed one, to the children. Unknown elements are passed over. */
void mcx_read(struct mcx_reading *reading, const struct xml_element *parent,
              const struct mcx_rule *rules);

/* Counts a value as left out. `problem` follows the element's name in the cause. */
void mcx_reading_lose(struct mcx_reading *reading, const struct xml_element *element,
                      const char *problem);

/* A lasting string for a text that a rule was given. */
const char *mcx_reading_keep(const struct mcx_reading *reading, struct span text);

#define MCX_GIVEN_TWICE "is given twice"

/* For a text that may be given only once: keeps the first. Returns NULL, or MCX_GIVEN_TWICE. */
const char *mcx_reading_set(const struct mcx_reading *reading, const char **slot, struct span text);

void mcx_losses_add(struct mcx_losses *total, struct mcx_losses more);
