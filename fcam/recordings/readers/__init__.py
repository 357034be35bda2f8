"""One small reader a format, each giving `FileContents`. `bundle.read_upload` picks the reader."""
