#include "core/core.h"

#include "core/journal.h"
#include "core/module.h"

/* clang-format off */
static const struct module *const modules[] = {
    &journal_module,
    &audit_module,
    &tokens_module,
    &statistics_module,
    &traces_module,
    &directory_module,
    &people_module,
    &keyring_module,
    &rosters_module,
    &labels_module,
    &units_module,
    &latest_module,
    &emergencies_module,
    &areas_module,
    &feeds_module,
    &subscriptions_module,
    &streams_module,
    &clients_module,
    &errands_module,
    &registrations_module,
    &configurations_module,
    &queries_module,
    &provisioning_module,
    &ripples_module,
    &requests_module,
    &history_requests_module,
    &reports_module,
    &handsets_module,
    &removals_module,
    &retention_module,
};
/* clang-format on */

static void close_modules(struct core *core, size_t count)
{
    while (count > 0)
        modules[--count]->close(core);
    timers_free(&core->timers);
    free(core);
}

enum status core_open(struct core **core, struct store *store, const struct core_settings *settings,
                      time_ms now, struct fault *fault)
{
    *core = mem_alloc(sizeof **core);
    **core = (struct core){.settings = settings, .store = store};
    for (size_t i = 0; i < COUNT_OF(modules); i++) {
        enum status status = modules[i]->open(*core, now, fault);
        if (status != STATUS_OK) {
            close_modules(*core, i + 1);
            *core = NULL;
            return status;
        }
    }
    return STATUS_OK;
}

void core_free(struct core *core)
{
    if (core)
        close_modules(core, COUNT_OF(modules));
}

/*
 * When the clock is set back, timeouts and retries must not wait for it to catch up. What is due
 * later than any of those is an expiry, which goes by the clock.
 */
static void follow_clock(struct core *core, time_ms now)
{
    if (now < core->last_run)
        timers_hasten(&core->timers, core->last_run, core->last_run + CORE_LONGEST_WAIT,
                      core->last_run - now);
    core->last_run = now;
}

time_ms core_run(struct core *core, time_ms now)
{
    follow_clock(core, now);
    timers_run(&core->timers, now);
    time_ms flush_at = journal_flush(core->journal, now), timer_at = timers_next(&core->timers);
    return MIN_OF(flush_at, timer_at);
}

void core_drain(struct core *core, time_ms now)
{
    for (size_t i = COUNT_OF(modules); i > 0; i--) {
        if (modules[i - 1]->drain)
            modules[i - 1]->drain(core, now);
    }
}

void modules_forget_unit(struct core *core, struct unit *unit, time_ms now)
{
    for (size_t i = COUNT_OF(modules); i > 0; i--) {
        if (modules[i - 1]->forget_unit)
            modules[i - 1]->forget_unit(core, unit, now);
    }
}

void modules_erase_person(struct core *core, const struct person *person, time_ms now)
{
    for (size_t i = COUNT_OF(modules); i > 0; i--) {
        if (modules[i - 1]->erase_person)
            modules[i - 1]->erase_person(core, person, now);
    }
}

bool core_is_idle(const struct core *core)
{
    for (size_t i = 0; i < COUNT_OF(modules); i++) {
        if (modules[i]->is_idle && !modules[i]->is_idle(core))
            return false;
    }
    return true;
}

bool core_is_ready(const struct core *core)
{
    return journal_is_healthy(core->journal);
}
