"""Prints the AsyncAPI document as JSON."""

import json

from adapters.asyncapi.document import document

print(json.dumps(document(), indent=2))
