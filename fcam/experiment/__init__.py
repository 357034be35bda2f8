"""A recording's fits taken together. The service and `fcam.analyse` both answer from here."""
