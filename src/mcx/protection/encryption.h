/* Confidentiality (TS 24.379 6.6.2): the content of single elements, and URI attributes. */
#pragma once

#include "mcx/document.h"
#include "mcx/protection/protection.h"
#include "mcx/xml_writer.h"

/* Has the reader decrypt with the sender's keys, and mind what should have been encrypted. */
void encryption_equip(struct mcx_reader *reader, struct unsealing *unsealing);

/* A URI attribute in the clear. NULL if it cannot be decrypted, or should have been encrypted. */
const char *encryption_read_uri(const struct mcx_reader *reader, struct span uri);

/* Replaces the content of each sensitive element within `element`. */
void encryption_apply(struct xml_node *element, const struct sealing *sealing);
