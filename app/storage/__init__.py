"""The database: connections, column types, change notices and migration."""
