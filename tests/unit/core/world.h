/* Core on a fake store, in simulated time. A test has one world, which these functions share. */
#pragma once

#include "core/admin/label_operations.h"
#include "core/fake_store.h"
#include "core/reports/reports.h"
#include "core/units/history.h"
#include "core/users/directory.h"
#include "core/users/member_list_search.h"
#include "unit.h"

#define ANNA "sip:anna@mc.example.org"
#define BORIS "sip:boris@mc.example.org"
#define CLARA "sip:clara@mc.example.org"

#define ADMIN ((struct principal){ROLE_ADMIN, "admin"})
#define SERVER ((struct principal){ROLE_SERVER, "sip:mcptt@mc.example.org"})
#define USER(id) ((struct principal){ROLE_USER, id})

#define AT(lat, lon) (&(struct position){{lat, lon}})
#define WHOLE ((struct page_request){.limit = 1000})

extern struct world {
    struct core_settings settings;
    struct fake_store *store;
    struct core *core;
    time_ms now;
    struct call *last_call;
    struct list calls;
} world;

int world_set_up(void **state);
int world_tear_down(void **state);
#define WORLD_TEST(name) cmocka_unit_test_setup_teardown(name, world_set_up, world_tear_down)

/* Runs core and the store until both have nothing left to do now. */
void world_settle(void);

/* Moves the clock on, stopping at each timer on the way. */
void world_wait(time_ms duration);

/* Stops core, and starts it again `downtime` later on the same store. */
void world_restart(time_ms downtime);

/* A new call, which lasts until the test ends. */
struct call *as(struct principal who);

/* STATUS_PENDING until core has finished the call. */
enum status outcome_of(const struct call *call);

/* Takes what an operation on the last call returned, settles, and gives its final status. */
enum status finish(enum status status);

#define assert_ends(expected, operation) assert_int_equal(finish(operation), expected)
#define assert_ok(operation) assert_ends(STATUS_OK, operation)

/* Shorthands. Those that return nothing must succeed. */
enum status submit(struct principal who, struct location location);
void report(const char *id, struct location location);
void put_user(struct user user);
void put_member_list(struct memberships *memberships, const char *id, struct strings members);
void set_label(struct label_change change);
struct location_page find(struct principal who, struct location_filter filter);
struct location_page history(struct principal who, struct selection selection);

/* The group or alias as the caller is shown it. */
struct member_list member_list_of(struct principal who, struct memberships *memberships,
                                  const char *id);

/* Of a user who has one unit. */
struct location latest_of(const char *id);
