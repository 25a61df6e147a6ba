"""``ecell.analysis`` of E-Cell 3. All is evaluated in the initial state of an EML document."""

__all__: list[str] = []
