#include "base/log.h"
#include "lmsd/part.h"

struct log_settings {
    enum log_level level;
};

static const struct setting keys[] = {
    {SETTING(struct log_settings, level, "log", "level", setting_choice), .names = log_level_names,
     .fallback = "info", .reloads = true},
};

static enum status reload(void *self UNUSED, const void *settings, struct fault *fault UNUSED)
{
    log_set_level(((const struct log_settings *)settings)->level);
    return STATUS_OK;
}

static enum status start(void *self, struct daemon *daemon UNUSED, const void *settings,
                         struct fault *fault)
{
    return reload(self, settings, fault);
}

const struct part part_log = {
    .name = "the log",
    .keys = {SETTING_TABLE(struct log_settings, keys)},
    .start = start,
    .reload = reload,
};
