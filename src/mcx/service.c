#include "mcx/service.h"

#include "base/text.h"

#include <string.h>

#define SERVICE(service)                                                                     \
    {                                                                                        \
        .name = #service, .icsi = "urn:urn-7:3gpp-service.ims.icsi." #service,               \
        .feature_tag = "+g.3gpp." #service,                                                  \
        .bodies[MCX_LOCATION_BODY] = {"application/vnd.3gpp." #service "-location-info+xml", \
                                      "urn:3gpp:ns:" #service "LocationInfo:1.0",            \
                                      "location-info"},                                      \
        .bodies[MCX_INFO_BODY] = {"application/vnd.3gpp." #service "-info+xml",              \
                                  "urn:3gpp:ns:" #service "Info:1.0", #service "info"},      \
    }

const struct mcx_service mcx_services[] = {SERVICE(mcptt), SERVICE(mcdata), SERVICE(mcvideo)};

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
