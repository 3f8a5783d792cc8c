"""The HTTP service, its web page, the command line and the Python client."""
