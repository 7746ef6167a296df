#include "mcx/service.h"

#include <string.h>

#define SERVICE(service, capitalised, warning)                                                  \
    {                                                                                           \
        .name = #service, .icsi = "urn:urn-7:3gpp-service.ims.icsi." #service,                  \
        .icsi_ref = "urn%3Aurn-7%3A3gpp-service.ims.icsi." #service,                            \
        .feature_tag = "+g.3gpp." #service, .signalling_event = #capitalised "SignallingEvent", \
        .first_asking_warning = (warning),                                                      \
        .bodies[MCX_LOCATION_BODY] = {"application/vnd.3gpp." #service "-location-info+xml",    \
                                      "urn:3gpp:ns:" #service "LocationInfo:1.0",               \
                                      "location-info"},                                         \
        .bodies[MCX_INFO_BODY] = {"application/vnd.3gpp." #service "-info+xml",                 \
                                  "urn:3gpp:ns:" #service "Info:1.0", #service "info"},         \
    }

const struct mcx_service mcx_services[] = {SERVICE(mcptt, Mcptt, 192), SERVICE(mcdata, Mcdata, 244),
                                           SERVICE(mcvideo, Mcvideo, 191)};

const struct mcx_service *mcx_service_named(struct span name)
{
    for (size_t i = 0; i < MCX_SERVICE_COUNT; i++) {
        if (span_equals_nocase(name, mcx_services[i].name))
            return &mcx_services[i];
    }
    return NULL;
}

const struct mcx_service *mcx_service_of_type(enum mcx_body kind, const char *type)
{
    for (size_t i = 0; i < MCX_SERVICE_COUNT; i++) {
        if (strcmp(mcx_services[i].bodies[kind].type, type) == 0)
            return &mcx_services[i];
    }
    /* TS 24.282 6.2.5.1 leaves the service out of the name. */
    if (kind == MCX_LOCATION_BODY && strcmp(type, "application/vnd.3gpp.location-info+xml") == 0)
        return mcx_service_of_type(kind, "application/vnd.3gpp.mcdata-location-info+xml");
    return NULL;
}

const struct mcx_service *mcx_service_of_namespace(enum mcx_body kind, const char *namespace)
{
    for (size_t i = 0; i < MCX_SERVICE_COUNT; i++) {
        if (span_equals_nocase(span_of(namespace), mcx_services[i].bodies[kind].namespace))
            return &mcx_services[i];
    }
    return NULL;
}
