"""The simple dispatching rules that the dispatcher is compared with."""
