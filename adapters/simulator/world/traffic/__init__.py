"""The lanes under traffic control: the routes released to vehicles, and the conflicts between them."""
