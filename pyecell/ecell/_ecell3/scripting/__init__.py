"""The Python API of E-Cell 3. Scripts import it through the old names in ``modules``."""
