"""Stage 2: the plan, the diagnosis, and the values that experts and scores should see."""
