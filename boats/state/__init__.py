"""What is carried between runs: typed records, and one codec per store format."""
