"""A discrete-event simulation of a container terminal.

It has its own physics and scoring, independent of the solver's, so that it can judge any dispatcher.
"""
