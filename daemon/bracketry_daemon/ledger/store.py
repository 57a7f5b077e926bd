"""The ledger's file: opening it, transactions, and who may write to it."""

import json
import os
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from bracketry.engine import BracketryError
from bracketry_daemon.events import warn

VERSION = 3
FILE_NAME = "ledger.sqlite3"
_LOCK_NAME = "daemon.lock"
_LOCK_PATIENCE_SECONDS = 0.5  # `status` holds the lock for an instant, to see if it is free

Row = sqlite3.Row


class Ledger:
    """One connection, which threads may share."""

    def __init__(self, state: Path, *, is_ours: bool = False) -> None:
        """Upgrades the file. `is_ours` says that the daemon which is running is the caller."""
        self.state = state
        self.path = state / FILE_NAME
        if not self.path.exists():
            raise BracketryError(
                "holds no ledger", path=state, remedy="run bracketry watch first, or give --state"
            )
        version = _version(self.path)
        if version < 1:
            raise sqlite3.DatabaseError("file is not a ledger")
        self._lock = threading.RLock()
        self._connection = _connect(self.path, "mode=rw")
        self._is_copy = version < VERSION and not is_ours and daemon_is_running(state)
        if self._is_copy:  # an older daemon still needs the file as it is
            with closing(self._connection) as original:
                self._connection = _connect(self.path, "mode=memory")
                original.backup(self._connection)
        if version < VERSION:
            self._upgrade()
        self._connection.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL")

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def rows(self, query: str, *values: Any) -> list[Row]:
        with self._lock:
            return self._connection.execute(query, values).fetchall()

    def row(self, query: str, *values: Any) -> Row | None:
        return next(iter(self.rows(query, *values)), None)

    def column(self, query: str, *values: Any) -> list[Any]:
        return [row[0] for row in self.rows(query, *values)]

    def value(self, query: str, *values: Any) -> Any:
        return next(iter(self.column(query, *values)), None)

    def run(self, statement: str, *values: Any) -> int:
        """Change something; returns the id of an inserted row."""
        with self.transaction():
            return self._connection.execute(statement, values).lastrowid or 0

    def insert(self, table: str, **columns: Any) -> int:
        marks = ", ".join("?" * len(columns))
        return self.run(
            f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})", *columns.values()
        )

    def update(self, table: str, row_id: int, **columns: Any) -> None:
        assignments = ", ".join(f"{name} = ?" for name in columns)
        self.run(f"UPDATE {table} SET {assignments} WHERE id = ?", *columns.values(), row_id)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. An inner transaction is part of the outer one."""
        with self._lock:
            connection = self._connection
            if connection.in_transaction:
                yield
                return
            if self._is_copy:
                remedy = "restart the daemon first"
                raise BracketryError("is in use by an older version", path=self.path, remedy=remedy)
            connection.execute("BEGIN IMMEDIATE")
            changes = connection.total_changes
            with connection:
                yield
                if connection.total_changes != changes:
                    connection.execute("UPDATE facts SET value = value + 1 WHERE name = 'revision'")

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads that agree with each other, whatever the daemon writes meanwhile."""
        with self._lock:
            self._connection.execute("BEGIN")
            try:
                yield
            finally:
                self._connection.rollback()

    def fact(self, name: str) -> Any:
        return self.value("SELECT value FROM facts WHERE name = ?", name)

    def set_fact(self, name: str, value: Any) -> None:
        if self.fact(name) != value:
            self.run("REPLACE INTO facts VALUES (?, ?)", name, value)

    def _upgrade(self) -> None:
        """All or nothing, and once, even if two commands start together."""
        from bracketry_daemon.ledger.upgrades import from_2

        connection = self._connection
        connection.execute("BEGIN IMMEDIATE")
        with connection:
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version == VERSION:
                return
            statement = ""
            for name in (*(f"upgrades/from_{old}" for old in range(version, VERSION)), "schema"):
                for line in _script(name).splitlines(keepends=True):  # executescript would commit
                    if sqlite3.complete_statement(statement := statement + line):
                        connection.execute(statement)
                        statement = ""
            from_2.upgrade(self)
            connection.execute(f"PRAGMA user_version = {VERSION}")


def prepare(state: Path) -> None:
    """Create, upgrade or replace the ledger. The caller holds the daemon's lock."""
    path = state / FILE_NAME
    if path.exists():
        try:
            if _version(path) > 0 and _is_sound(path):
                Ledger(state, is_ours=True).close()
                return
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF in _NOT_DAMAGE:
                raise
        aside = path.with_name(f"ledger-damaged-{time.strftime('%Y%m%d-%H%M%S')}.sqlite3")
        path.replace(aside)
        warn(
            "ledger_damaged",
            f"the ledger is damaged; it is kept as {aside} and rebuilt from frames and results",
            path=aside,
        )
    draft = state / ".new-ledger"
    for leftover in (draft, *(Path(f"{p}-{end}") for p in (path, draft) for end in _COMPANIONS)):
        leftover.unlink(missing_ok=True)
    schema = _script("schema")
    with closing(_connect(draft, "mode=rwc")) as connection:
        connection.executescript(
            f"BEGIN; {schema}; PRAGMA user_version = {VERSION}; COMMIT; PRAGMA journal_mode = WAL"
        )
    draft.replace(path)


def _script(name: str) -> str:
    return (Path(__file__).parent / f"{name}.sql").read_text()


_COMPANIONS = ("wal", "shm", "journal")
_NOT_DAMAGE = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
)


@contextmanager
def explained(state: Path) -> Iterator[None]:
    """Turn SQLite's failures into one line."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        remedy = (
            "check the free space and the permissions of its folder"
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _NOT_DAMAGE
            else "start bracketry watch, which rebuilds a damaged ledger"
        )
        raise BracketryError(str(error), path=state / FILE_NAME, remedy=remedy) from None


@contextmanager
def daemon_lock(state: Path) -> Iterator[None]:
    """Be the only daemon on `state`. The system frees the lock however the process ends."""
    state.mkdir(parents=True, exist_ok=True)
    with open(state / _LOCK_NAME, "a+") as file:
        deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
        while not _try_lock(file):
            if time.monotonic() > deadline:
                raise BracketryError(
                    f"another daemon (process {_holder(file) or 'unknown'}) uses this state folder",
                    path=state,
                    remedy="stop it, or give this one its own --state",
                )
            time.sleep(0.05)
        file.truncate(0)
        with suppress(OSError):
            os.write(file.fileno(), str(os.getpid()).encode())
        yield


def daemon_is_running(state: Path) -> bool:
    try:
        with open(state / _LOCK_NAME) as file:
            return not _try_lock(file)
    except OSError:
        return False


def as_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=os.fspath)


def as_path(*parts: bytes) -> Path:
    return Path(*map(os.fsdecode, parts))


def _holder(file: IO[str]) -> str:
    with suppress(OSError):
        file.seek(0)
        return file.read(20)
    return ""


def _try_lock(file: IO[str]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _connect(path: Path, options: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?{options}",
        uri=True,
        timeout=60,
        isolation_level=None,
        check_same_thread=False,
    )
    connection.row_factory = Row
    return connection


def _version(path: Path) -> int:
    """Refuses a newer ledger, without writing to it or beside it."""
    logged = os.path.exists(f"{path}-wal")
    with closing(_connect(path, "mode=ro" if logged else "immutable=1")) as connection:
        version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise BracketryError(
            f"was written by a newer Bracketry (ledger version {version}; this one has {VERSION})",
            path=path,
            remedy="upgrade Bracketry, or give another --state",
        )
    return version


def _is_sound(path: Path) -> bool:
    with closing(_connect(path, "mode=rw")) as connection:
        connection.execute("SELECT 1 FROM facts, roots, files, brackets, members, results LIMIT 0")
        return connection.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok"
