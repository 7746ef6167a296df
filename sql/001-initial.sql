-- Times are milliseconds since 1970 in UTC. docs/storage.md explains the design.

CREATE TABLE state (
    one INTEGER PRIMARY KEY CHECK (one = 1),
    first_seq INTEGER NOT NULL, -- retention has dropped all before it
    last_seq INTEGER NOT NULL,  -- counts when the log itself ends earlier
    era INTEGER NOT NULL,
    next_slice INTEGER NOT NULL,
    writes INTEGER NOT NULL     -- gives an empty batch something to write
);
INSERT INTO state VALUES (1, 0, 0, 1, 0, 0);

-- Reports and events. A lag is logged_at less the time that it stands for.
CREATE TABLE log (
    seq INTEGER PRIMARY KEY,
    kind INTEGER NOT NULL,      -- 0 report, 1 label, 2 emergency, 3 area
    unit INTEGER,
    profile INTEGER,
    back INTEGER,               -- seq less that of the entry before it in its run
    bits INTEGER NOT NULL,      -- 1 in order, 2 emergency, 4 uploaded; traits << 3; flags << 11
    logged_at INTEGER NOT NULL,
    ordered_lag INTEGER,
    measured_lag INTEGER,
    received_lag INTEGER,
    origin INTEGER,
    own_aliases INTEGER,
    cause_back INTEGER,         -- seq less the id of its cause
    ecgi TEXT,
    ncgi TEXT,
    rest TEXT,                  -- a JSON object of what few entries have
    position_lag INTEGER,
    lat INTEGER,                -- ten-millionths of a degree
    lon INTEGER,
    altitude INTEGER,           -- from here on, hundredths
    horizontal_accuracy INTEGER,
    vertical_accuracy INTEGER,
    speed INTEGER,
    speed_accuracy INTEGER,
    vertical_speed INTEGER,
    vertical_speed_accuracy INTEGER,
    bearing INTEGER
);

-- The texts that a unit's entries share until one of them changes. Lists are JSON arrays.
CREATE TABLE profiles (
    id INTEGER PRIMARY KEY,     -- the seq of its first entry
    unit INTEGER NOT NULL,
    owner TEXT,
    ue TEXT,
    ids TEXT,                   -- NULL for the owner alone
    aliases TEXT,
    label TEXT,
    initial_label TEXT,
    first_era INTEGER NOT NULL,
    last_era INTEGER,           -- both NULL while it is the unit's profile
    last_seq INTEGER
);
CREATE INDEX profiles_by_unit ON profiles (unit);
CREATE INDEX profiles_by_label ON profiles (label) WHERE label IS NOT NULL;
CREATE INDEX profiles_by_initial_label ON profiles (initial_label)
    WHERE initial_label IS NOT NULL;
CREATE INDEX profiles_by_end ON profiles (last_seq) WHERE last_seq IS NOT NULL;

CREATE TABLE profile_aliases (
    alias TEXT,
    profile INTEGER,
    PRIMARY KEY (alias, profile)
) WITHOUT ROWID;

CREATE TRIGGER profile_removed AFTER DELETE ON profiles WHEN old.aliases IS NOT NULL BEGIN
    DELETE FROM profile_aliases
        WHERE profile = old.id AND alias IN (SELECT value FROM json_each(old.aliases));
END;

-- Why reports were sent, shared by neighbours in the log.
CREATE TABLE causes (
    id INTEGER PRIMARY KEY,     -- the seq of its first entry
    triggers TEXT,
    configuration_ids TEXT
);

-- The log's index: a few entries of one unit, chained backwards from last_seq.
CREATE TABLE runs (
    era INTEGER,
    unit INTEGER,
    last_seq INTEGER,
    profile INTEGER NOT NULL,
    min_time INTEGER NOT NULL,
    max_time INTEGER NOT NULL,
    PRIMARY KEY (era, unit, last_seq)
) WITHOUT ROWID;

-- The bounds of the runs that were closed during one sweep over the units.
CREATE TABLE eras (
    era INTEGER PRIMARY KEY,
    last_seq INTEGER NOT NULL,
    min_time INTEGER NOT NULL,
    max_time INTEGER NOT NULL
);
CREATE INDEX eras_by_time ON eras (max_time, min_time);

-- Each unit as it stood when the sweep last passed its slice.
CREATE TABLE units (
    unit INTEGER PRIMARY KEY,
    profile INTEGER NOT NULL,
    last_seq INTEGER NOT NULL,
    newest_seq INTEGER NOT NULL,
    newest_fix_seq INTEGER NOT NULL
);

CREATE TABLE slices (
    slice INTEGER PRIMARY KEY,
    swept_seq INTEGER NOT NULL
);

CREATE TABLE records (
    collection TEXT,
    key TEXT,
    value TEXT NOT NULL,        -- JSON
    PRIMARY KEY (collection, key)
) WITHOUT ROWID;

CREATE TABLE audit (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    actor TEXT,
    role TEXT,
    action TEXT,
    outcome TEXT,
    detail TEXT,
    count INTEGER NOT NULL,
    targets TEXT                -- a JSON array
);
CREATE INDEX audit_by_actor ON audit (actor);

CREATE TABLE audit_targets (
    target TEXT,
    seq INTEGER,
    PRIMARY KEY (target, seq)
) WITHOUT ROWID;

CREATE TRIGGER audit_added AFTER INSERT ON audit BEGIN
    INSERT OR IGNORE INTO audit_targets SELECT value, new.seq FROM json_each(new.targets);
END;

CREATE TRIGGER audit_removed AFTER DELETE ON audit BEGIN
    DELETE FROM audit_targets
        WHERE seq = old.seq AND target IN (SELECT value FROM json_each(old.targets));
END;

-- The reports, for people and their tools.
CREATE VIEW history AS
SELECT seq, owner, ue, coalesce(ids, json_array(owner)) AS ids, aliases, label, initial_label,
    bits >> 1 & 1 AS emergency,
    bits >> 2 & 1 AS uploaded,
    strftime('%Y-%m-%dT%H:%M:%fZ', (logged_at - measured_lag) / 1e3, 'unixepoch') AS measured_at,
    strftime('%Y-%m-%dT%H:%M:%fZ', logged_at / 1e3, 'unixepoch') AS received_at,
    lat / 1e7 AS lat,
    lon / 1e7 AS lon,
    altitude / 1e2 AS altitude,
    horizontal_accuracy / 1e2 AS horizontal_accuracy,
    vertical_accuracy / 1e2 AS vertical_accuracy,
    speed / 1e2 AS speed,
    speed_accuracy / 1e2 AS speed_accuracy,
    vertical_speed / 1e2 AS vertical_speed,
    vertical_speed_accuracy / 1e2 AS vertical_speed_accuracy,
    bearing / 1e2 AS bearing,
    ecgi, ncgi, triggers, configuration_ids,
    bits >> 11 AS flags,
    rest
FROM log
LEFT JOIN profiles ON profiles.id = profile
LEFT JOIN causes ON causes.id = seq - cause_back
WHERE kind = 0;
