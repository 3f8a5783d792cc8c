"""The routes. Each module has a `router`; `conventions` holds what they share."""
