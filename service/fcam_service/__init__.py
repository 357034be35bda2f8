"""The HTTP service: routes, schemas, file readers, exports and pages."""
