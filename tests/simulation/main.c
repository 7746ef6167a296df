/* The flags, and a process for each run: a crash of core then fails one seed, and names it. */
#include "base/log.h"
#include "simulation.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { DEFAULT_SEEDS = 30, LONGEST_RUN_SECONDS = 120 };

static struct {
    int64_t first, seeds, seconds;
    unsigned skipped;
    bool verbose, counts;
} options = {.first = 1, .skipped = 1U << CHECK_BY_HISTORY};

static struct {
    uint64_t seeds, runs, failed_seeds;
    uint64_t failures[CHECK_COUNT];
} totals;

static void usage(FILE *out)
{
    fputs("Usage: simulate [OPTION]...\n"
          "  --first SEED   begin with this seed (1)\n"
          "  --seeds N      run so many seeds (30)\n"
          "  --seconds N    run seeds for so long\n"
          "  --verbose      tell the whole story of one seed\n"
          "  --count        go on after a failure, and count the seeds that fail each check\n"
          "  --skip CHECK   leave a check out; may be repeated\n"
          "  --only CHECK   leave all other checks out\n"
          "Checks:\n",
          out);
    for (size_t i = 0; i < CHECK_COUNT; i++)
        fprintf(out, "  %-15s %s\n", checks[i].name, checks[i].claim);
}

static void refuse(const char *what, const char *text)
{
    fprintf(stderr, "simulate: %s: %s\n", what, text);
    exit(2);
}

static int64_t number_of(const char *text)
{
    int64_t number;
    if (!span_to_int(span_of(text), &number) || number < 1 || number > INT32_MAX)
        refuse("not a number from 1 to 2147483647", text);
    return number;
}

static unsigned check_bit(const char *name)
{
    for (unsigned i = 0; i < CHECK_COUNT; i++) {
        if (text_equals(checks[i].name, name))
            return 1U << i;
    }
    refuse("no such check (see --help)", name);
    return 0;
}

static void read_options(int argc, char **argv)
{
    static const struct option known[] = {{"first", required_argument, NULL, 'f'},
                                          {"seeds", required_argument, NULL, 'n'},
                                          {"seconds", required_argument, NULL, 't'},
                                          {"skip", required_argument, NULL, 's'},
                                          {"only", required_argument, NULL, 'o'},
                                          {"verbose", no_argument, NULL, 'v'},
                                          {"count", no_argument, NULL, 'c'},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        switch (option) {
        case 'f':
            options.first = number_of(optarg);
            break;
        case 'n':
            options.seeds = number_of(optarg);
            break;
        case 't':
            options.seconds = number_of(optarg);
            break;
        case 's':
            options.skipped |= check_bit(optarg);
            break;
        case 'o':
            options.skipped = ~check_bit(optarg);
            break;
        case 'v':
            options.verbose = true;
            break;
        case 'c':
            options.counts = true;
            break;
        case 'h':
            usage(stdout);
            exit(0);
        default:
            usage(stderr);
            exit(2);
        }
    }
    if (optind < argc)
        refuse("unexpected argument", argv[optind]);
    if (!options.seeds && !options.seconds)
        options.seeds = options.verbose ? 1 : DEFAULT_SEEDS;
}

/* Returns the checks that failed. */
static unsigned run(struct plan plan, bool tells_story, int subject)
{
    verdict->skipped = options.skipped;
    verdict->tells_story = tells_story;
    verdict->subject = subject;
    verdict->failed = verdict->commits = 0;
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        alarm(LONGEST_RUN_SECONDS);
        simulate(plan);
        _exit(0);
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0) {
        perror("simulate");
        exit(2);
    }
    totals.runs++;
    expect(CHECK_SURVIVES, status == 0, EVERYONE, "the process ended with wait status %d", status);
    return verdict->failed;
}

/* A run does the same each time, so its story need only be told once it has failed. */
static unsigned run_and_explain(struct plan plan)
{
    unsigned failed = run(plan, options.verbose && !plan.fault, EVERYONE);
    if (!failed || options.counts)
        return failed;
    if (!verdict->tells_story)
        run(plan, true, options.verbose ? EVERYONE : verdict->subject);
    printf("Seed %" PRIu64 " failed. For its whole story: simulate --first %" PRIu64 " --verbose\n",
           plan.seed, plan.seed);
    exit(1);
}

static void run_seed(uint64_t seed)
{
    unsigned failed = run_and_explain((struct plan){seed});
    unsigned commits = scenario_of(seed) == SCENARIO_SHORT ? verdict->commits : 0;
    for (unsigned commit = 1; commit <= commits; commit++) {
        for (enum commit_fault fault = COMMIT_FAILS; fault <= CRASH_AFTER_DISK; fault++)
            failed |= run_and_explain((struct plan){seed, fault, commit});
    }
    totals.seeds++;
    totals.failed_seeds += failed ? 1 : 0;
    for (unsigned i = 0; i < CHECK_COUNT; i++) {
        if (failed & 1U << i) {
            totals.failures[i]++;
            printf("seed %" PRIu64 " fails %s\n", seed, checks[i].name);
        }
    }
}

static void print_totals(void)
{
    printf("%-15s %12s %13s\n", "check", "times judged", "failed seeds");
    for (unsigned i = 0; i < CHECK_COUNT; i++)
        printf("%-15s %12" PRIu64 " %13" PRIu64 "\n", checks[i].name, verdict->judged[i],
               totals.failures[i]);
    printf("%" PRIu64 " of %" PRIu64 " seeds failed, in %" PRIu64 " runs\n", totals.failed_seeds,
           totals.seeds, totals.runs);
}

int main(int argc, char **argv)
{
    read_options(argc, argv);
    setvbuf(stdout, NULL, _IOLBF, 0);
    log_set_level(LEVEL_ERROR);
    verdict =
        mmap(NULL, sizeof *verdict, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (verdict == MAP_FAILED) {
        perror("simulate");
        return 2;
    }
    time_ms deadline = options.seconds ? clock_now() + options.seconds * SECOND : TIME_NEVER;
    for (int64_t i = 0; (!options.seeds || i < options.seeds) && clock_now() < deadline; i++)
        run_seed((uint64_t)(options.first + i));
    print_totals();
    return totals.failed_seeds ? 1 : 0;
}
