/* XML: the short cut against libxml2, then each reader of a tree. The input is a document. */
#include "api/native/user_config.h"
#include "core/world.h"
#include "fuzz.h"
#include "mcx/bodies.h"
#include "mcx/configuration_reader.h"
#include "mcx/info_reader.h"
#include "mcx/report_reader.h"
#include "mcx/report_writer.h"
#include "mcx/xml_plain.h"

static void assert_short_cut_agrees(struct span input, const struct mcx_reader *reader)
{
    struct span text = span_trim(input);
    const struct xml_element *slow,
        *quick = xml_plain_parse(text, default_limits.xml_depth, reader->arena);
    if (!quick)
        return;
    assert_null(memchr(text.data, '\0', text.length));
    text = span_of(arena_printf(reader->arena, "%s" NOT_PLAIN,
                                arena_strndup(reader->arena, text.data, text.length)));
    assert_null(xml_plain_parse(text, default_limits.xml_depth, reader->arena));
    struct fault fault = {0};
    xml_parse(&slow, reader->parser, text, NULL, reader->arena, &fault);
    assert_string_equal(fault.text, "");
    assert_same_tree(quick, slow);
}

static void assert_explained(struct mcx_losses losses)
{
    if (losses.count)
        assert_legible(losses.cause);
}

/* A stored location is sent on to other clients, who must be able to read all of it. */
static void assert_can_be_sent_on(const struct location *location, const struct mcx_document *from)
{
    struct xml_node *root = xml_node_new(from->reader->arena, from->service, MCX_LOCATION_BODY);
    struct xml_node *report =
        mcx_report_write(root, from->service, ANNA, location->triggers, false);
    mcx_location_write(report, location);
    struct buf out = {0};
    xml_node_write(&out, root);
    struct sip_part part = {"application/xml", .content = {out.data, out.length}};
    struct mcx_document told;
    struct location again;
    assert_int_equal(mcx_document_parse(&told, from->reader, MCX_LOCATION_BODY, &part, NULL),
                     STATUS_OK);
    assert_int_equal(mcx_report_read(&again, &told, told.root->children).count, 0);
    buf_free(&out);
}

static void try_report(const struct mcx_document *document, const struct xml_element *element)
{
    struct location location;
    assert_explained(mcx_report_read(&location, document, element));
    location.ids = (struct strings){0};
    world_set_up(NULL);
    enum status status = submit(USER(ANNA), location);
    if (location.emergency)
        assert_int_equal(status, STATUS_OK);
    if (status == STATUS_OK) {
        struct location_page stored = history(ADMIN, (struct selection){.ids = STRINGS(ANNA)});
        for (size_t i = 0; i < stored.count; i++)
            assert_can_be_sent_on(&stored.items[i], document);
    }
    world_tear_down(NULL);
}

static void try_location_body(const struct mcx_document *document)
{
    XML_FOR_EACH (child, document->root) {
        struct client_configuration configuration;
        if (mcx_document_names(document, child, "Report"))
            try_report(document, child);
        else if (mcx_document_names(document, child, "Configuration"))
            assert_explained(mcx_configuration_read(&configuration, document, child));
    }
}

static bool parses_as(struct mcx_document *document, enum mcx_body kind, struct span input,
                      const struct mcx_reader *reader)
{
    struct sip_part part = {mcx_services[0].bodies[kind].type, .content = input};
    return mcx_document_parse(document, reader, kind, &part, NULL) == STATUS_OK;
}

FUZZ_TARGET
{
    static struct xml_parser *parser; /* kept between documents, as the daemon keeps its own */
    if (!parser)
        parser = xml_parser_new(&default_limits);
    struct mcx_reader reader = {parser, arena};
    assert_short_cut_agrees(input, &reader);

    const struct xml_element *root;
    struct mcx_document document;
    struct mcx_info info = {0};
    struct fault fault;
    if (xml_parse(&root, parser, input, NULL, arena, &fault) != STATUS_OK ||
        user_config_apply(&(struct user){ANNA}, root, arena, &fault) != STATUS_OK)
        assert_legible(fault.text);
    if (parses_as(&document, MCX_LOCATION_BODY, input, &reader)) {
        try_location_body(&document);
    } else if (parses_as(&document, MCX_INFO_BODY, input, &reader)) {
        mcx_info_read(&info, &document);
        assert_explained(info.losses);
    }
}
