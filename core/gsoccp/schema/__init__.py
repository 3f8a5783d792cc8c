"""The documents that the library, the command line and OpenAPI share."""
