"""The subcommands plot, compare and scaling."""
