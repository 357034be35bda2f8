"""The subcommands of `fcam`."""
