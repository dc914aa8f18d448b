"""Every note that a run can leave. A note holds its facts, and only its class words them."""
