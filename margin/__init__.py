"""The margin rules: rulebooks, calendars, slabs, charges and their workings."""

from slabwatch.margin.compiled import choose

IS_COMPILED = choose()
