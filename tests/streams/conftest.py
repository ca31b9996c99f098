from support.running import running

__all__ = ["running"]
