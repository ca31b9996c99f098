"""Finds, at a cost that does not grow with the number of clients, who may have changed slab.

Everything here is whole numbers, and is worked out from the accounts and contracts, so none of it is stored. It only
picks the entities to look at: their slabs and amounts come from `margin.measures`.
"""
