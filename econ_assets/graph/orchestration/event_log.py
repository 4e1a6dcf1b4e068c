"""Dagster's SQLite event log with its connections kept open. The files are the same as Dagster's own.

Dagster opens the database four times for each event, which takes longer than most assets take to compute.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

_BUSY_SECONDS = 30


class OpenEventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._open: dict[str, sqlalchemy.Connection] = {}
        self._has_table: dict[str, bool] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "OpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._has_table:
            self._has_table[table_name] = super().has_table(table_name)
        return self._has_table[table_name]

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._db_lock:
            if shard not in self._open:
                self._open[shard] = self._new_connection(shard)
            with self._open[shard].begin():
                yield self._open[shard]

    def _new_connection(self, shard: str) -> sqlalchemy.Connection:
        settings = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
        engine = sqlalchemy.create_engine(
            self.conn_string_for_shard(shard), poolclass=sqlalchemy.NullPool, connect_args=settings
        )
        self._initdb(engine)
        connection = engine.connect()
        # With a write-ahead log, a power cut can then lose the last events, but cannot damage the file.
        connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        connection.commit()
        return connection

    def dispose(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
        super().dispose()
