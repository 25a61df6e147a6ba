"""The parts of ecell-session. The manager shares its scripts and its prompt."""
