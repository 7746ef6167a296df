/* Notifications in the JSON of the native API, for callbacks with an http or https URL. */
#pragma once

#include "notify/webhook.h"

struct native_courier {
    struct courier courier;
    struct webhooks *webhooks;
};

void native_courier_init(struct native_courier *native, struct webhooks *webhooks);
