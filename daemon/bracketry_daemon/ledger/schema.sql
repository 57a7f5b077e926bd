-- Paths are the file system's own bytes, since a name need not be valid UTF-8.
-- This also runs after an upgrade, so a new table or index is written here alone.

CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
INSERT OR IGNORE INTO facts VALUES ('revision', 0);

-- A watched folder together with its output folder.
CREATE TABLE IF NOT EXISTS roots (
    id INTEGER PRIMARY KEY,
    source BLOB NOT NULL,
    output BLOB NOT NULL,
    active INTEGER NOT NULL DEFAULT 1,
    ignored TEXT NOT NULL DEFAULT '[]',       -- JSON: the patterns of watch.ignore
    copies INTEGER NOT NULL DEFAULT 0,        -- single frames are copied to the output
    mount BLOB,                               -- the mount point that held the output
    source_trouble TEXT NOT NULL DEFAULT '',
    output_trouble TEXT NOT NULL DEFAULT '',
    UNIQUE (source, output)
);

-- A place where a frame is, or was. A frame is one shot, in however many copies and versions.
CREATE TABLE IF NOT EXISTS files (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    root INTEGER NOT NULL,
    folder BLOB NOT NULL,                     -- relative to the root's source
    name BLOB NOT NULL,
    stamp TEXT NOT NULL,                      -- size and times when read, then its sidecars'
    present INTEGER NOT NULL DEFAULT 1,
    dirty INTEGER NOT NULL DEFAULT 0,         -- its neighbourhood must be grouped again
    fingerprint TEXT,                         -- NULL: not a frame
    reason TEXT NOT NULL DEFAULT '',          -- why it is not a frame, or is in no bracket
    unfinished INTEGER NOT NULL DEFAULT 0,    -- it had no proper end
    began REAL,
    ended REAL,
    info TEXT,                                -- JSON, of the last frame that was read here
    signature BLOB,
    frame TEXT,                               -- the frame's key, as a rule its first `shot`
    shot TEXT,                                -- the picture's hash; NULL: still to be read
    revision TEXT,                            -- a hash of its tags and sidecars
    version INTEGER NOT NULL DEFAULT 1,       -- of a frame's copies, the highest speaks for it
    arrived REAL NOT NULL DEFAULT 0,          -- when the frame was first seen whole
    instant REAL,                             -- `began` in UTC, if it names its zone
    twin TEXT,                                -- the frame that is used in its place
    UNIQUE (root, folder, name)
);
CREATE INDEX IF NOT EXISTS files_by_content ON files (root, fingerprint);
CREATE INDEX IF NOT EXISTS files_by_frame ON files (root, frame);
CREATE INDEX IF NOT EXISTS files_by_shot ON files (root, shot) WHERE shot != frame;
CREATE INDEX IF NOT EXISTS files_by_twin ON files (root, twin) WHERE twin NOT NULL;
CREATE INDEX IF NOT EXISTS files_by_instant ON files (root, instant) WHERE instant NOT NULL;
CREATE INDEX IF NOT EXISTS files_by_time ON files (root, began);
CREATE INDEX IF NOT EXISTS files_by_length ON files (root, ended - began);
CREATE INDEX IF NOT EXISTS files_to_group ON files (root, began) WHERE dirty;
CREATE INDEX IF NOT EXISTS files_unread ON files (id) WHERE fingerprint IS NULL AND present;

-- What a file held before it was written over, by which an older copy is known.
CREATE TABLE IF NOT EXISTS former (
    root INTEGER NOT NULL,
    fingerprint TEXT NOT NULL,
    frame TEXT NOT NULL,
    revision TEXT,
    version INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS former_by_content ON former (root, fingerprint);
CREATE INDEX IF NOT EXISTS former_by_frame ON former (root, frame);

-- The brackets of one job's folder and one day.
CREATE TABLE IF NOT EXISTS shoots (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    root INTEGER NOT NULL,
    folder BLOB NOT NULL,
    day TEXT NOT NULL,                        -- YYYY-MM-DD by the camera's clock, or ''
    arrived REAL NOT NULL,                    -- when its latest bracket did
    look TEXT NOT NULL DEFAULT '{}',          -- JSON: what a new bracket starts with
    chosen REAL NOT NULL DEFAULT 0,           -- when that was chosen, if known
    UNIQUE (root, folder, day)
);
CREATE INDEX IF NOT EXISTS shoots_newest ON shoots (arrived, day, id);

-- Frames that belong together. A single frame is a bracket of one.
CREATE TABLE IF NOT EXISTS brackets (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    root INTEGER NOT NULL,
    folder BLOB NOT NULL,
    name BLOB NOT NULL,                       -- of the first frame
    size INTEGER NOT NULL,
    captured REAL,
    arrived REAL NOT NULL,
    reason TEXT NOT NULL,                     -- why these frames
    flags TEXT NOT NULL DEFAULT '[]',         -- JSON: the grouping's doubts
    complete INTEGER NOT NULL DEFAULT 0,      -- no frame is still to come
    pinned INTEGER NOT NULL DEFAULT 0,        -- split or joined by the user; parts share a number
    look TEXT NOT NULL DEFAULT '{}',          -- JSON: choices.layers.Layers
    state TEXT NOT NULL,                      -- waiting, working, done, failed or retired
    note TEXT NOT NULL DEFAULT '',            -- why it waits, or failed
    due REAL NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    asked INTEGER NOT NULL DEFAULT 0,         -- brackets.Asked
    edition INTEGER NOT NULL DEFAULT 0,       -- rises whenever a running job becomes outdated
    finished REAL,
    doubts TEXT NOT NULL DEFAULT '[]',        -- JSON: those that are not dismissed
    report TEXT,                              -- JSON
    rules TEXT,                               -- the grouping's settings that made it, if known
    heir INTEGER,                             -- of a retired one: whose results replace its own
    retag INTEGER NOT NULL DEFAULT 0,         -- its job only rewrites the results' metadata
    owed INTEGER NOT NULL DEFAULT 0,          -- a merge is due once all its frames are back
    shoot INTEGER,
    camera TEXT NOT NULL DEFAULT '',
    verdict TEXT NOT NULL DEFAULT '',         -- kept, rejected or ''; of a single frame, added
    dismissed TEXT NOT NULL DEFAULT '[]',     -- JSON: doubts that the user has seen
    wanted TEXT NOT NULL DEFAULT '',          -- choices.layers.wish
    made TEXT,                                -- that of its last merge; NULL: its frames changed
    stood_in INTEGER NOT NULL DEFAULT 0,      -- its results name twins of its frames
    ladder TEXT,                              -- shared by runs that may be one series
    title TEXT NOT NULL DEFAULT '',
    place INTEGER NOT NULL DEFAULT 0          -- in the user's order of its shoot, from 1; 0: none
);
CREATE INDEX IF NOT EXISTS brackets_by_heir ON brackets (heir) WHERE heir NOT NULL;
CREATE INDEX IF NOT EXISTS brackets_by_turn ON brackets (state, due DESC, id);
CREATE INDEX IF NOT EXISTS brackets_by_folder ON brackets (root, folder, captured);
CREATE INDEX IF NOT EXISTS brackets_newest
    ON brackets (arrived, captured, id, size, state, finished, doubts, verdict, wanted, made);
-- It holds all that a search asks, so that no row with its long report is read.
CREATE INDEX IF NOT EXISTS brackets_by_shoot ON brackets (
    shoot, captured, id, size, state, finished, doubts, verdict, wanted, made, camera, folder, name,
    place
);
CREATE INDEX IF NOT EXISTS brackets_as_shot ON brackets (root, folder, coalesce(captured, 0), name);
CREATE INDEX IF NOT EXISTS brackets_by_camera ON brackets (camera);
CREATE INDEX IF NOT EXISTS brackets_by_ladder ON brackets (ladder) WHERE ladder NOT NULL;

-- Each of the user's actions.
CREATE TABLE IF NOT EXISTS history (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at REAL NOT NULL,
    words TEXT NOT NULL,
    errand TEXT,                              -- JSON: what is still to be done of it
    undone INTEGER NOT NULL DEFAULT 0,
    undoes INTEGER
);
CREATE INDEX IF NOT EXISTS history_unfinished ON history (id) WHERE errand NOT NULL;

CREATE TABLE IF NOT EXISTS changes (
    id INTEGER PRIMARY KEY,
    entry INTEGER NOT NULL REFERENCES history,
    kind TEXT NOT NULL,                       -- choices.history.Kind
    root INTEGER NOT NULL,
    first TEXT NOT NULL,                      -- of its frames
    change TEXT NOT NULL                      -- JSON: its frames, the old values and the new
);
CREATE INDEX IF NOT EXISTS changes_by_entry ON changes (entry);
CREATE INDEX IF NOT EXISTS changes_by_frame ON changes (root, first);

-- A bracket that was regrouped, and the frame by which its old address leads on.
CREATE TABLE IF NOT EXISTS forwards (
    bracket INTEGER PRIMARY KEY,
    root INTEGER NOT NULL,
    frame TEXT NOT NULL
);

CREATE TABLE IF NOT EXISTS members (
    bracket INTEGER NOT NULL REFERENCES brackets ON DELETE CASCADE,
    position INTEGER NOT NULL,
    frame TEXT NOT NULL,
    left_out INTEGER NOT NULL DEFAULT 0,
    damage TEXT NOT NULL DEFAULT '',          -- why the last merge could not use it
    checksum INTEGER,                         -- of the picture's data, at the last merge
    tags TEXT,                                -- the XMP that its results last took from it
    PRIMARY KEY (bracket, position)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS members_by_content ON members (frame);

CREATE TABLE IF NOT EXISTS results (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    bracket INTEGER NOT NULL REFERENCES brackets ON DELETE CASCADE,
    slot TEXT NOT NULL,
    path BLOB NOT NULL,
    digest TEXT,                              -- NULL: unknown, so never replaced or removed
    staged BLOB,                              -- not NULL: about to be moved here from there
    made TEXT NOT NULL DEFAULT ''             -- the bracket's `wanted` that its pixels have
);
CREATE INDEX IF NOT EXISTS results_by_bracket ON results (bracket);
CREATE INDEX IF NOT EXISTS results_promised ON results (bracket) WHERE staged IS NOT NULL;
CREATE INDEX IF NOT EXISTS results_by_path ON results (path);

-- Results that are no longer their bracket's current ones, and stay: edited, or renamed.
CREATE TABLE IF NOT EXISTS edited (path BLOB PRIMARY KEY, bracket INTEGER NOT NULL, origin BLOB NOT NULL)
WITHOUT ROWID;

-- Hook calls that are still to be made.
CREATE TABLE IF NOT EXISTS calls (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    call TEXT NOT NULL,                       -- JSON
    held_for INTEGER                          -- a bracket whose results are not yet in place
);

-- Files in the output folder that this ledger did not write.
CREATE TABLE IF NOT EXISTS found (
    root INTEGER NOT NULL,
    name TEXT NOT NULL,                       -- each fingerprint and shot that it is of, or ''
    path BLOB NOT NULL,
    tag TEXT NOT NULL,
    modified REAL NOT NULL,
    PRIMARY KEY (root, name, path)
) WITHOUT ROWID;
