"""The `fcam` command: analysing recordings, and starting the service."""
