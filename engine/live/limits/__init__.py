"""Position limits during the day: the watch list says who may have crossed, and differences become events.

Limits need no price, so a trade moves only its client, its groups and its trading member, in whole numbers. Every group
keeps a running sum, so many small accounts are found together. A limit stands still all day, unless there was no
earlier close: then it follows the day's market OI.

`limits.csv` comes from `assess_limits`, a plain function over every account. A difference from the live figures refuses
nothing, because a limit must never hold up a block.
"""
