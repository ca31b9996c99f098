"""Accounts, contracts, legs and statements. Nothing here knows a margin rule."""
