"""The end of a day: its checks, its final and its blocks."""
