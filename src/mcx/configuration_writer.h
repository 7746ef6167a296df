/* Writing the Configuration of a location body (TS 24.379 F.3). */
#pragma once

#include "core/clients/channel.h"
#include "mcx/xml_writer.h"

/* Adds it to the root. It is of Release 17 unless it asks for what only Release 18 has. */
void mcx_configuration_write(struct xml_node *root, const struct mcx_service *service,
                             const struct client_configuration *configuration);
