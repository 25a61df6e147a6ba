"""The parts of ecell-dmc."""
