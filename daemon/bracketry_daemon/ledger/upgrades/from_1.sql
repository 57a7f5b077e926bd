-- From version 1 to 2. A frame keeps its fingerprint as its key, and its file is read once more.

ALTER TABLE roots DROP COLUMN surveyed;

ALTER TABLE files ADD COLUMN frame TEXT;
ALTER TABLE files ADD COLUMN shot TEXT;
ALTER TABLE files ADD COLUMN revision TEXT;
ALTER TABLE files ADD COLUMN version INTEGER NOT NULL DEFAULT 1;
ALTER TABLE files ADD COLUMN arrived REAL NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN instant REAL;
ALTER TABLE files ADD COLUMN twin TEXT;
UPDATE files SET frame = fingerprint;

ALTER TABLE brackets ADD COLUMN rules TEXT;
ALTER TABLE brackets ADD COLUMN heir INTEGER;
ALTER TABLE brackets ADD COLUMN retag INTEGER NOT NULL DEFAULT 0;
ALTER TABLE brackets ADD COLUMN owed INTEGER NOT NULL DEFAULT 0;
ALTER TABLE brackets ADD COLUMN shoot INTEGER;
ALTER TABLE brackets ADD COLUMN camera TEXT NOT NULL DEFAULT '';
ALTER TABLE brackets ADD COLUMN verdict TEXT NOT NULL DEFAULT '';
ALTER TABLE brackets ADD COLUMN dismissed TEXT NOT NULL DEFAULT '[]';
ALTER TABLE brackets ADD COLUMN earlier_look TEXT;
DROP INDEX brackets_newest;
UPDATE brackets SET camera = coalesce((
    SELECT coalesce(nullif(json_extract(info, '$.model'), ''), json_extract(info, '$.make'))
    FROM files f WHERE (f.root, f.folder, f.name) = (brackets.root, brackets.folder, brackets.name)
    AND json_valid(info)
), '');
-- These waited for frames that were culled, because another one had been rated.
UPDATE brackets SET state = 'done', note = ''
    WHERE state = 'waiting' AND finished NOT NULL AND NOT asked AND due > 1e300;

ALTER TABLE members RENAME COLUMN fingerprint TO frame;
UPDATE members SET checksum = NULL;  -- it took in the tags

ALTER TABLE found RENAME COLUMN fingerprint TO name;
