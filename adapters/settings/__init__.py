"""The sections of a configuration that belong to the adapters."""
