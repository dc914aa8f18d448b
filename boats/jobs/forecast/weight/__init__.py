"""Stage 4: the rule, the quantiles and the risk. It does not read the history."""
