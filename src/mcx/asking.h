/*
 * What the two procedures share in which a client asks about others (TS 24.379 13.2.2A, 13.2.3.2).
 */
#pragma once

#include "core/targets.h"
#include "mcx/procedure.h"

/* The Request or the Configuration of a message, and whom it concerns. */
struct mcx_asking {
    const struct mcx_document *document;
    const struct xml_element *element;
    struct targets targets; /* vetted, in the call's arena */
};

/* Finds the one element of this name, and the targets. False if it has refused the exchange. */
bool mcx_asking_read(struct mcx_asking *asking, const char *name, struct core *core,
                     struct mcx_exchange *exchange, const struct mcx_message *message);

/* Refuses the exchange and returns true if anything was lost. */
bool mcx_asking_refuse_losses(struct mcx_exchange *exchange, struct mcx_losses losses);

/* In the order in which each service numbers them. */
enum mcx_asking_warning { MCX_BAD_TARGET_LIST, MCX_MAY_NOT_REQUEST, MCX_MAY_NOT_CONFIGURE };

/* As mcx_exchange_finish, but FORBIDDEN gets this warning of the service, and BUSY gets 500. */
void mcx_asking_finish(struct mcx_exchange *exchange, enum status status,
                       const struct mcx_service *service, enum mcx_asking_warning warning);
