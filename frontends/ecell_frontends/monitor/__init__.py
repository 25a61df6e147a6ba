"""The session monitor: a web page that runs, shows and edits a model."""

from ecell_frontends._monitor.monitor import Monitor

__all__ = ["Monitor"]
