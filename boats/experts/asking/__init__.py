"""The one contract through which every expert is asked, and the adapters to it."""
