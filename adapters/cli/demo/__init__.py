"""The whole product in one command. Needs the `demo` extra."""
