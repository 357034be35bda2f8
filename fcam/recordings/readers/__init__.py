"""One small reader a format, each giving a `Recording`. `bundle.read_files` picks the reader."""
