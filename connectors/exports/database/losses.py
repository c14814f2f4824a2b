"""Notice rows that were deleted from the database behind welltrace's back.

Most tables are counted on every export. Counting years of readings would cost more than sending a day's,
so a long table gets a trigger instead, which strikes a part off the record of what has been sent.
"""

from collections.abc import Mapping
from contextlib import suppress

import sqlalchemy as sa

from connectors.exports.database.schema import PARTS
from connectors.exports.source import BULK

_STRIKE_OFF = f"UPDATE {PARTS.name} SET stamp = '', digest = ''"
_FUNCTION = "welltrace_rows_deleted"
# It runs with the exporter's rights, since whoever deletes rows may have none on our record.
# Its search path is fixed, so that nobody can make it touch another table.
_POSTGRES_FUNCTION = """
CREATE OR REPLACE FUNCTION {function}() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = {schema}, pg_temp AS $body$
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        {strike_off} WHERE table_name = TG_TABLE_NAME;
    ELSE
        {strike_off} WHERE part_id IN (SELECT part_id FROM deleted);
    END IF;
    RETURN NULL;
EXCEPTION WHEN undefined_table THEN
    RETURN NULL;  -- with no record, the next export sends everything
END $body$
"""
_POSTGRES_EVENTS = {
    "deleted": "DELETE ON {table} REFERENCING OLD TABLE AS deleted",
    "emptied": "TRUNCATE ON {table}",
}


def miscounted(
    connection: sa.Connection, table: sa.Table, store_id: str, sent: Mapping[int, int], thorough: bool
) -> set[int]:
    """The parts of which the table holds another number of rows than `sent` says."""
    if table.name in BULK:
        if not _is_watched(connection, table):
            _watch(connection, table)
        elif sent and not thorough:
            return set()
    count = sa.select(table.c.part_id, sa.func.count()).where(table.c.store_id == store_id)
    held = {row[0]: row[1] for row in connection.execute(count.group_by(table.c.part_id))}
    return {part for part in held.keys() | sent.keys() if held.get(part, 0) != sent.get(part)}


def _is_watched(connection: sa.Connection, table: sa.Table) -> bool:
    if connection.dialect.name == "sqlite":
        query = "SELECT count(*) = 1 FROM sqlite_master WHERE type = 'trigger' AND tbl_name = :table"
        query += " AND name = 'welltrace_' || :table || '_deleted'"
    elif connection.dialect.name == "postgresql":
        query = f"SELECT count(*) = {len(_POSTGRES_EVENTS)} FROM pg_trigger WHERE tgenabled <> 'D'"
        query += f" AND tgrelid = to_regclass(:table) AND tgfoid = to_regproc('{_FUNCTION}')"
    else:
        return False
    return bool(connection.scalar(sa.text(query), {"table": table.name}))


def _watch(connection: sa.Connection, table: sa.Table) -> None:
    """Where no trigger can be made, the table goes on being counted."""
    run, name = connection.exec_driver_sql, table.name  # our own name, never a user's
    if connection.dialect.name == "sqlite":
        run(
            f"CREATE TRIGGER welltrace_{name}_deleted AFTER DELETE ON {name} "
            f"BEGIN {_STRIKE_OFF} WHERE part_id = OLD.part_id AND digest <> ''; END"
        )
    elif connection.dialect.name == "postgresql":
        # The login may write rows without owning the tables.
        with suppress(sa.exc.ProgrammingError), connection.begin_nested():
            schema = run("SELECT quote_ident(current_schema())").scalar()
            run(_POSTGRES_FUNCTION.format(function=_FUNCTION, schema=schema, strike_off=_STRIKE_OFF))
            for event, when in _POSTGRES_EVENTS.items():
                run(f"DROP TRIGGER IF EXISTS welltrace_{event} ON {name}")
                run(
                    f"CREATE TRIGGER welltrace_{event} AFTER {when.format(table=name)} "
                    f"FOR EACH STATEMENT EXECUTE FUNCTION {_FUNCTION}()"
                )
