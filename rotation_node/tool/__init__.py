"""`rotation_tool` and its subcommands."""
