"""Connect to a database, and bring it up to date in one transaction."""

from collections import Counter
from pathlib import Path

import sqlalchemy as sa

from connectors.exports.database.schema import PARTS, prepare
from connectors.exports.database.sync import sync_table
from connectors.exports.errors import ExportError
from connectors.exports.source import Source
from connectors.exports.target import Target
from connectors.redact import explain, public

# A database that is down or held by someone else must not hold up the runs.
CONNECT_TIMEOUT_S = 10
LOCK_TIMEOUT_S = 60
_EXPORT_LOCK = int.from_bytes(b"welltrac")  # any number that other programs are unlikely to lock


def to_database(source: Source, to: Target) -> str:
    target = to.url or sa.URL.create("sqlite", database=str(to.path)).render_as_string()
    name = public(target)
    engine = _engine(target)
    changes: Counter[str] = Counter()
    try:
        # Connected first, so that the store is not held while a dead server is waited for.
        with engine.connect() as connection, source.held(), connection.begin():
            for table in prepare(connection, source.tables):
                changes += sync_table(connection, source, table)
            others = set(connection.scalars(sa.select(PARTS.c.store_id).distinct())) - {source.id}
    except (sa.exc.SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
        cause = explain(getattr(error, "orig", None) or error, target).rstrip(".")
        raise ExportError(
            f"Could not export to {name}: {cause}. The database is unchanged, and the next export catches up."
        ) from None
    finally:
        engine.dispose()
    counts = ", ".join(f"{change} {changes[change]:,}" for change in ("added", "changed", "removed"))
    done = f"Exported to {name}: rows {counts}." if changes else f"{name} is up to date."
    return f"{done} It holds other stores too; this one's store_id is {source.id}." if others else done


def _engine(target: str) -> sa.Engine:
    try:
        url = sa.make_url(target)
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        backend = url.get_backend_name()
        if backend == "sqlite":
            return _sqlite(url)
        if "@" in (url.host or ""):
            raise ValueError("an @ in the password")  # the driver would show the rest of it as a host
        return _postgres(url) if backend == "postgresql" else sa.create_engine(url)
    except ImportError as error:
        package = "'welltrace[postgres]'" if url.drivername == "postgresql+psycopg" else error.name
        raise ExportError(
            f"{public(target)} needs a driver that is missing. Install it with: pip install {package}"
        ) from None
    except (sa.exc.ArgumentError, ValueError):
        raise ExportError(
            f"{public(target)} is not a database URL that SQLAlchemy knows. Write it as sqlite:///wells.db "
            "or postgresql://user:password@host/database, with any @ in the password as %40."
        ) from None


def _sqlite(url: sa.URL) -> sa.Engine:
    if url.database in (None, "", ":memory:"):
        raise ExportError("The SQLite URL names no file. Write it as sqlite:///wells.db.")
    Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
    # Left to itself, Python's driver commits each CREATE and ALTER at once.
    engine = sa.create_engine(url, connect_args={"isolation_level": None, "timeout": LOCK_TIMEOUT_S})
    sa.event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN IMMEDIATE"))
    return engine


def _postgres(url: sa.URL) -> sa.Engine:
    def begin(connection: sa.Connection) -> None:
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_TIMEOUT_S}s'")
        # Two stores that feed one database take turns, or both would create its tables.
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_EXPORT_LOCK})")

    if url.get_driver_name().startswith("psycopg"):
        defaults = {
            "connect_timeout": CONNECT_TIMEOUT_S,
            "keepalives_idle": LOCK_TIMEOUT_S,
            "client_encoding": "utf8",
        }
        url = url.update_query_dict(
            {key: str(value) for key, value in defaults.items() if key not in url.query}
        )
    engine = sa.create_engine(url)
    sa.event.listen(engine, "begin", begin)
    return engine
