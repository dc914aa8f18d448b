"""The work on one block of whole series: the `forecast` job and the `combine` job."""
