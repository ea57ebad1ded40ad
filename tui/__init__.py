"""The field screen."""
