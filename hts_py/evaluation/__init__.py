"""A voice measured against recordings."""
