"""The installed release."""

import importlib.metadata


def version() -> str:
    try:
        return importlib.metadata.version("gsoccp")
    except importlib.metadata.PackageNotFoundError:
        return "0.0.0+source"
