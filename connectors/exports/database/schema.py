"""The store's tables in SQL. Each row also says which store, and which of its parts, it came from."""

from collections.abc import Sequence

import pyarrow as pa
import sqlalchemy as sa

from connectors.exports.errors import ExportError
from connectors.tables import TABLES

_TYPES: dict[pa.DataType, sa.types.TypeEngine] = {
    pa.string(): sa.Text(),
    pa.float64(): sa.Double(),
    pa.int64(): sa.BigInteger(),
    pa.bool_(): sa.Boolean(),
    pa.timestamp("us", tz="UTC"): sa.DateTime(timezone=True),
}

# What has been sent is kept in the database and commits with the rows, so the two never disagree.
PARTS = sa.Table(
    "welltrace_parts",
    sa.MetaData(),
    sa.Column("part_id", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("store_id", sa.Text, nullable=False),
    sa.Column("table_name", sa.Text, nullable=False),
    sa.Column("part", sa.Text, nullable=False),
    sa.Column("stamp", sa.Text, nullable=False),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("row_count", sa.BigInteger, nullable=False),
)


def prepare(connection: sa.Connection, names: Sequence[str]) -> list[sa.Table]:
    """Create the tables that are missing, and add the columns that later releases brought."""
    PARTS.create(connection, checkfirst=True)
    inspector = sa.inspect(connection)
    tables = [_define(name) for name in names]
    for table in tables:
        if not inspector.has_table(table.name):
            table.create(connection)
            connection.execute(PARTS.delete().where(PARTS.c.table_name == table.name))
            continue
        present = {column["name"] for column in inspector.get_columns(table.name)}
        if not {"store_id", "part_id", *TABLES[table.name].key} <= present:
            raise ExportError(
                f"The database has a table {table.name} that is not welltrace's, so nothing was exported. "
                "Export to a database or schema of its own."
            )
        for column in table.columns:
            if column.name not in present:
                definition = sa.schema.CreateColumn(column).compile(connection)
                name = connection.dialect.identifier_preparer.format_table(table)
                connection.exec_driver_sql(f"ALTER TABLE {name} ADD COLUMN {definition}")
    return tables


def _define(name: str) -> sa.Table:
    spec = TABLES[name]
    return sa.Table(
        name,
        sa.MetaData(),
        *(sa.Column(field.name, _TYPES[field.type]) for field in spec.schema),
        sa.Column("store_id", sa.Text),
        sa.Column("part_id", sa.BigInteger, nullable=False),
        # The store comes last, so that the key also serves queries that do not name one.
        sa.PrimaryKeyConstraint(*spec.key, "store_id"),
        sa.Index(f"welltrace_{name}_part", "part_id"),
    )
