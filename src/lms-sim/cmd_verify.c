/* lms-sim verify: acknowledged against stored, for a load that ran earlier. */
#include "base/json_writer.h"
#include "lms-sim/command.h"
#include "lms-sim/verification.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

struct settings {
    const char *ledger;
    bool json;
};

static const struct option_spec options[] = {
    {OPTION(struct settings, ledger, "ledger", OPTION_TEXT), "FILE",
     "what 'lms-sim load --ledger' saved (required)"},
    {OPTION(struct settings, json, "json", OPTION_FLAG), NULL, "print the result as JSON"},
};

static enum status read_ledger(struct ledger *ledger, const char *path, struct fault *fault)
{
    if (!path)
        return fault_set(fault, STATUS_INVALID, NULL, "--ledger FILE is required");
    FILE *file = fopen(path, "re");
    if (!file)
        return fault_set(fault, STATUS_FAILED, NULL, "%s: %s", path, strerror(errno));
    enum status status = ledger_read(ledger, file, fault);
    fclose(file);
    return status;
}

static void print_result(const struct verification *result, const struct ledger *ledger, bool json)
{
    if (!json) {
        printf("sent          %" PRIu64 "\n", ledger->sent);
        printf("acknowledged  %" PRIu64 "\n", ledger->acknowledged.count);
        verification_print(result, ledger);
        return;
    }
    struct buf out = {0};
    json_begin_object(&out, NULL);
    json_put_int(&out, "sent", (int64_t)ledger->sent);
    json_put_int(&out, "acknowledged", (int64_t)ledger->acknowledged.count);
    verification_write(result, &out);
    json_end_object(&out);
    puts(buf_text(&out));
    buf_free(&out);
}

static enum exit_code run(const void *arg)
{
    const struct settings *settings = arg;
    struct fault fault = {0};
    struct ledger ledger = {0};
    struct api_client *client = NULL;
    struct verification result = {0};
    enum status status = read_ledger(&ledger, settings->ledger, &fault);
    if (status == STATUS_OK)
        status = api_client_open(&client, &fault);
    if (status == STATUS_OK)
        status = verification_run(&result, &ledger, client, &fault);
    if (status == STATUS_OK)
        print_result(&result, &ledger, settings->json);
    api_client_close(client);
    ledger_free(&ledger);
    if (status != STATUS_OK)
        return command_fail(status, &fault);
    return verification_passed(&result) ? EXIT_OK : EXIT_LOST;
}

const struct command verify_command = {
    .name = "verify",
    .summary = "Check that history holds every report that a load saw acknowledged",
    .details = "Reads history from LMS_URL with the token in LMS_TOKEN.\n\n"
               "Example:\n"
               "  lms-sim load --ledger run.json      # kill lmsd meanwhile, then restart it\n"
               "  lms-sim verify --ledger run.json\n",
    .options = {options, COUNT_OF(options)},
    .settings_size = sizeof(struct settings),
    .run = run,
};
