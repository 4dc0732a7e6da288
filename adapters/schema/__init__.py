"""The field types and error messages that files, settings and messages share."""
