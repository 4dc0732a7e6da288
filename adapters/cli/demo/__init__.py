"""The demo, which runs the whole product in one process. It needs the `demo` extra."""
