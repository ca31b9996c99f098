from support.owners import owner

__all__ = ["owner"]
