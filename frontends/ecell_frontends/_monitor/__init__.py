"""The parts of the session monitor."""
