"""The commands of E-Cell, a module to each. Only `monitor.Monitor` is for import."""

__all__: list[str] = []
