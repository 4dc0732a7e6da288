"""The command line, which is also the one place where the adapters and the core are wired together."""
