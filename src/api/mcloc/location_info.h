/* LocationInfo of TS 24.283: where a UE is, without who or when. */
#pragma once

#include "api/mcloc/cells.h"
#include "store/location.h"

struct cell_ids {
    const struct cell_id *items;
    size_t count;
};

struct location_info {
    const struct cell_id *ecgi, *ncgi;
    struct cell_ids neighbouring_ecgi, neighbouring_ncgi;
    struct measure mbms_sai, mbsfn_area;
    const char *mbs_fsa;
    const struct current_coordinate *coordinate;
};

/* A value that cannot be read is dropped and counted. Ranges are left to core. */
extern const struct schema location_info_schema;

/* Fills in the position and the network. */
void location_info_to_location(const struct location_info *info, struct arena *arena,
                               struct location *location);

/* It may point into `location`. */
struct location_info location_info_of(const struct location *location, struct arena *arena);

/* Without the values that core drops as out of range or malformed. */
const struct location_info *location_info_as_kept(const struct location_info *info,
                                                  struct scrutiny scrutiny);
