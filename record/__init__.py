"""The one lasting account of each day: the files that stand for it, the standing data, and each revision."""
