#include "config.h"
#include "lmsd/daemon.h"

#include <getopt.h>

#define DEFAULT_FILE SYSCONFDIR "/lmsd/lmsd.conf"

enum { EXIT_USAGE = 2 };

static const char help[] =
    "Usage: lmsd [-c FILE] [--check]\n"
    "Runs the Location Management Server in the foreground, logging to standard error.\n"
    "\n"
    "  -c, --config FILE  read FILE instead of " DEFAULT_FILE "\n"
    "      --check        check the configuration and exit\n"
    "      --keys         list the configuration keys and exit\n"
    "  -h, --help         show this help and exit\n"
    "  -V, --version      show the version and exit\n"
    "\n"
    "SIGTERM finishes the work in hand and exits. SIGHUP reloads the configuration.\n"
    "See lmsd(8) and lmsd.conf(5).\n";

static const struct option options[] = {
    {"config", required_argument, NULL, 'c'}, {"check", no_argument, NULL, 'C'},
    {"keys", no_argument, NULL, 'K'},         {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},      {0},
};

static int refuse_usage(void)
{
    fputs("Try 'lmsd --help'.\n", stderr);
    return EXIT_USAGE;
}

static int run(const char *path, bool check_only)
{
    struct settings *settings = NULL;
    enum status status = settings_load(&settings, lmsd_parts, path);
    if (status == STATUS_OK && check_only)
        printf("%s is valid\n", path);
    else if (status == STATUS_OK)
        status = daemon_run(lmsd_parts, settings);
    settings_free(settings);
    return status == STATUS_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    const char *path = DEFAULT_FILE;
    bool check_only = false;
    for (int option; (option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            path = optarg;
            break;
        case 'C':
            check_only = true;
            break;
        case 'K':
            settings_list_keys(lmsd_parts, stdout);
            return EXIT_SUCCESS;
        case 'h':
            fputs(help, stdout);
            return EXIT_SUCCESS;
        case 'V':
            puts(PACKAGE_STRING);
            return EXIT_SUCCESS;
        default:
            return refuse_usage();
        }
    }
    if (optind < argc) {
        fprintf(stderr, "lmsd: unexpected argument '%s'; a file is named with -c\n", argv[optind]);
        return refuse_usage();
    }
    return run(path, check_only);
}
