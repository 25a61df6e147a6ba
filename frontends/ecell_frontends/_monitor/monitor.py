"""A monitor with its server, for the command and for notebooks."""

from __future__ import annotations

import html
import os

import ecell
from ecell._extras import require
from ecell_frontends._monitor import opening
from ecell_frontends._monitor.session import Session
from ecell_frontends._monitor.state import State


class Monitor:
    """Serves the page on this machine until `close`, and shows it as the value of a notebook cell.

    Parameters
    ----------
    model : Model or path, optional
        A model, of which the monitor takes a copy, or its file. By default an example.
    port : int
        0 picks a free one.

    Attributes
    ----------
    url : str
        The page's address, with the token that admits its holder.
    """

    def __init__(
        self, model: ecell.Model | str | os.PathLike[str] | None = None, *, port: int = 0
    ) -> None:
        require("the monitor", "monitor", "bokeh", "panel")
        from ecell_frontends._monitor.server import Server

        self._session = Session(lambda: _open(model))
        try:
            self._server = Server(self._session, port)
        except BaseException:
            self._session.close()
            raise
        self.url = self._server.url
        self._is_open = True

    @property
    def model(self) -> ecell.Model:
        """A copy of the model as it stands, with all that was edited on the page."""
        if not self._is_open:
            return self._session.frame.state.model.copy()
        return self._session.read(lambda state: state.model).result()

    def close(self) -> None:
        """Stop the run and the server."""
        if self._is_open:
            self._is_open = False
            self._server.close()
            self._session.close()

    def __enter__(self) -> Monitor:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Monitor at {self.url}>"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return (
            f'<iframe src="{url}" title="E-Cell monitor" width="100%" height="720" '
            f'style="border: 1px solid #ccc"></iframe>'
            f'<a href="{url}" target="_blank" rel="noreferrer">Open in a tab of its own</a>'
        )


def _open(model: ecell.Model | str | os.PathLike[str] | None) -> State:
    if model is None:
        return opening.open_example(next(iter(opening.EXAMPLES)))
    if isinstance(model, ecell.Model):
        return opening.open_model(model.copy(), model["System::/:Name"] or "model")
    return opening.open_file(model)
