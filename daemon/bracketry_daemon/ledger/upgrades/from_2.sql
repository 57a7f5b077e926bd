-- From version 2 to 3, with `from_2.py`.

-- Version 1 has no shoots.
CREATE TABLE IF NOT EXISTS shoots (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    root INTEGER NOT NULL,
    folder BLOB NOT NULL,
    day TEXT NOT NULL,
    arrived REAL NOT NULL,
    look TEXT NOT NULL DEFAULT '{}',
    UNIQUE (root, folder, day)
);
ALTER TABLE shoots ADD COLUMN chosen REAL NOT NULL DEFAULT 0;
ALTER TABLE brackets ADD COLUMN wanted TEXT NOT NULL DEFAULT '';
ALTER TABLE brackets ADD COLUMN made TEXT;
ALTER TABLE brackets ADD COLUMN stood_in INTEGER NOT NULL DEFAULT 0;
ALTER TABLE brackets ADD COLUMN ladder TEXT;
ALTER TABLE members ADD COLUMN tags TEXT;
ALTER TABLE results ADD COLUMN made TEXT NOT NULL DEFAULT '';
DROP INDEX IF EXISTS brackets_newest;
DROP INDEX IF EXISTS brackets_by_shoot;
