"""The TOML configuration: its sections, its schedules and how it is loaded."""
