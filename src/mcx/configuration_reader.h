/* Reading the Configuration with which one client configures others (TS 24.379 13.3.2.2). */
#pragma once

#include "core/clients/channel.h"
#include "mcx/document.h"

/*
 * Fills the scope and both sections, in the reader's arena. What is unreadable is left out and
 * counted; core judges the rest. A missing ConfigScope is Full.
 */
struct mcx_losses mcx_configuration_read(struct client_configuration *configuration,
                                         const struct mcx_document *document,
                                         const struct xml_element *element);
