"""A store's tables in SQLite or PostgreSQL."""

from connectors.exports.database.connect import to_database

__all__ = ["to_database"]
