"""The work on one block of whole series: the same on a laptop, a cluster and a nightly update."""
