"""The MQTT contract as an AsyncAPI document: `python -m adapters.asyncapi > docs/asyncapi.json`."""
