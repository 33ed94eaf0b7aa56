"""The store: immutable Parquet files of runs, and SQL over them."""

from .compaction import Compacted, compact
from .files import append
from .query import connect, sql
from .record import record
from .schema import SCHEMA

__all__ = ["SCHEMA", "Compacted", "append", "compact", "connect", "record", "sql"]
