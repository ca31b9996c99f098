"""An index that says whom to assess after each message, at a cost that does not grow with the number of clients.

It is whole numbers, worked out from the accounts and contracts, so none of it is stored. Slabs and amounts come from
`margin.assessor`, and every close checks the index against `margin.assess`.
"""
