"""All input and output: MQTT, HTTP, files, storage, the command line and the simulator.

Nothing here is a public Python API.
"""
