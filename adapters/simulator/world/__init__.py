"""The simulated terminal: its vehicles, roads, cranes, chargers, stations and operating system."""
