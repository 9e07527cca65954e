"""Parsing alone. A config, a command and a Python call all become a `Request`, by the keys of schema.toml."""
