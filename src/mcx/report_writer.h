/* Writing the Report of a location body (TS 24.379 F.3), which tells of someone's location. */
#pragma once

#include "mcx/xml_writer.h"
#include "store/location.h"

/* Adds a Report on `user`, who may be NULL, to the root. It still lacks its CurrentLocation. */
struct xml_node *mcx_report_write(struct xml_node *root, const struct mcx_service *service,
                                  const char *user, struct strings triggers, bool emergency);

/* Adds the CurrentLocation, which is empty for NULL. Its timestamp is that of the position. */
struct xml_node *mcx_location_write(struct xml_node *parent, const struct location *location);

/* Adds our UeLabel to a Report, unless `label` is NULL. */
void mcx_label_write(struct xml_node *report, const char *label);

struct xml_node *mcx_point_write(struct xml_node *parent, const char *name, struct geo_point point);
