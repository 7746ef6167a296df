/* Each acknowledged report is in history. */
#include "core/units/history.h"
#include "truth.h"

/* Two reports with one date and one fix are the same report, to anyone but the radio. */
static bool has_twin_in_history(const struct message *message)
{
    FOR_EACH (struct message, other, &message->device->messages) {
        if (other->in_history && other->fix && other->fix == message->fix &&
            other->date == message->date && !other->episode == !message->episode)
            return true;
    }
    return false;
}

static void read_history(const struct wearer *wearer)
{
    FOR_EACH (struct device, device, &wearer->devices) {
        FOR_EACH (struct message, message, &device->messages)
            message->in_history = false;
    }
    struct call *call = server_query(DISPATCHER);
    struct history_filter filter = {.who.ids = {&wearer->id, 1}};
    struct location_page page;
    server_complete(call, history_find(server.core, call, &filter, WHOLE, &page));
    for (size_t i = 0; i < page.count; i++)
        message_of(&page.items[i])->in_history = true;
}

static void check_device(const struct device *device)
{
    FOR_EACH (struct message, message, &device->messages) {
        if (!message->stored)
            continue;
        expect(CHECK_HISTORY, message->in_history || has_twin_in_history(message),
               device->wearer->number, "report %d is not in history", message->number);
    }
}

void check_history(void)
{
    FOR_EACH_WEARER (wearer) {
        if (wearer->erased_as)
            continue;
        read_history(wearer);
        FOR_EACH (struct device, device, &wearer->devices)
            check_device(device);
    }
}
