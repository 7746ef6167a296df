/* What MCPTT (TS 24.379), MCData (TS 24.282) and MCVideo (TS 24.281) call the same things. */
#pragma once

#include "base/text.h"

/* Ours, for what TS 24.379 has no element for. */
#define MCX_EXTENSION_NAMESPACE "urn:x-lmsd:ext:1"

#define MCX_RESOURCE_LISTS_TYPE "application/resource-lists+xml"

enum mcx_body { MCX_LOCATION_BODY, MCX_INFO_BODY, MCX_BODY_KINDS };

struct mcx_body_names {
    const char *type; /* the media type */
    const char *namespace;
    const char *root;
};

struct mcx_service {
    const char *name; /* "mcptt": begins the names of the service's own elements */
    const char *icsi;
    const char *icsi_ref; /* the same, as a feature tag's value spells it */
    const char *feature_tag;
    const char *signalling_event;  /* the element of its signalling triggers */
    unsigned first_asking_warning; /* see enum mcx_asking_warning */
    struct mcx_body_names bodies[MCX_BODY_KINDS];
};

enum { MCX_SERVICE_COUNT = 3 };

/* MCPTT is the first. */
extern const struct mcx_service mcx_services[MCX_SERVICE_COUNT];

/* In any letter case. NULL if none has the name. */
const struct mcx_service *mcx_service_named(struct span name);

/*
 * Whose body of this kind has the media type (in lower case), or the namespace. NULL if nobody's.
 */
const struct mcx_service *mcx_service_of_type(enum mcx_body kind, const char *type);
const struct mcx_service *mcx_service_of_namespace(enum mcx_body kind, const char *namespace);
