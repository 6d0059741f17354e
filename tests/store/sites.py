"""A place for a store of each kind, with the means to break it and to edit it behind the store's back."""

import json
import shutil
import sqlite3
from contextlib import asynccontextmanager, closing, contextmanager

from app.store import open_store

HASH = "vv-pricer:calibrations"


@asynccontextmanager
async def opened(url):
    store = open_store(url)
    try:
        yield store
    finally:
        await store.close()


class SqliteSite:
    fixture_suffix = "sql"

    def __init__(self, folder):
        self.path = folder / "data" / "store.db"
        self.url = f"sqlite:///{self.path}"

    def connect(self):
        self.path.parent.mkdir(exist_ok=True)
        return closing(sqlite3.connect(self.path, isolation_level=None))

    def empty(self):
        shutil.rmtree(self.path.parent)

    def set_field(self, key, version, field, value):
        with self.connect() as db:
            db.execute(
                f"UPDATE versions SET {field} = ? WHERE pair = ? AND version = ?", (value, key, version)
            )

    def set_layout(self, layout):
        with self.connect() as db:
            db.execute("UPDATE layout SET format = ?", (layout,))

    def dump(self):
        with self.connect() as db:
            return "\n".join(db.iterdump()) + "\n"

    def restore(self, dump):
        with self.connect() as db:
            db.execute("PRAGMA journal_mode = WAL")
            db.executescript(dump)

    @contextmanager
    def down(self):
        """The file is not a database. The store must be closed beforehand."""
        intact = self.path.read_bytes()
        self.path.write_bytes(b"not a database" * 1000)
        yield
        self.path.write_bytes(intact)

    @contextmanager
    def hanging(self):
        """Locked against readers too. The store must be closed beforehand."""
        with self.connect() as db:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            db.execute("BEGIN EXCLUSIVE")
            yield


class RedisSite:
    fixture_suffix = "json"

    def __init__(self, server):
        self.server = server
        self.url = server.url
        self.command = server.command

    def empty(self):
        self.command("FLUSHALL")

    def set_field(self, key, version, field, value):
        self.command("HSET", HASH, f"{key}:{version}:{field}", value)

    def set_layout(self, layout):
        self.command("HSET", HASH, "layout", layout)

    def dump(self):
        hashes = {name: self.command("HGETALL", name) for name in self.command("KEYS", "*")}
        return json.dumps(hashes, indent=2, sort_keys=True) + "\n"

    def restore(self, dump):
        for name, fields in json.loads(dump).items():
            self.command("HSET", name, *(text for field in fields.items() for text in field))

    @contextmanager
    def down(self):
        self.server.kill()
        yield
        self.server.start()

    @contextmanager
    def hanging(self):
        self.server.pause()
        yield
        self.server.resume()
