"""The cost model in plain Python: the site, the problem, the plan, and the rules that connect them."""
