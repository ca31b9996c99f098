"""The margin rules: rulebooks, calendars, slabs, charges and their workings."""
