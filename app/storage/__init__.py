"""The database: connections, column types, change notifications and idempotency keys."""
