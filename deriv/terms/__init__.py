"""The typed tree that every stage shares. It keeps what the author wrote and never simplifies."""
