"""The assignment relaxation, which gives the lower bound, a first plan and dual prices."""
