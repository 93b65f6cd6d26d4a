"""Serving the page, to this machine only."""

import errno
import webbrowser
from collections.abc import Callable
from typing import Any

from uqdura.app.toolkit import panel
from uqdura.core.errors import InputError, check_count

ADDRESS = "127.0.0.1"
_LARGEST_MESSAGE = 120 * 2**20  # bytes: a century of hourly weather, which the browser sends in base 64
_FRAME = """{% extends base %}
{% block preamble %}<meta name="viewport" content="width=device-width, initial-scale=1">{% endblock %}
{% block contents %}{{ embed(roots.page) }}{% endblock %}"""


def _page() -> Any:
    from uqdura.app.page import Page

    return panel().Template(_FRAME, items={"page": Page().layout})


def serve(port: int, browser: bool, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. Port 0 takes any free one; `announce` is given the page's address."""
    pn = panel()
    from bokeh.settings import settings
    from tornado.netutil import bind_sockets

    settings.resources.set_value("server")  # scripts and styles come from the installed package, never from outside
    try:
        (probe,) = bind_sockets(check_count("port", port, 0, 65_535), ADDRESS)
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
        raise InputError(f"Port {port} {cause}. Choose another with --port, or --port 0 for any free one.") from None
    port = probe.getsockname()[1]
    probe.close()
    server = pn.serve(
        {"/": _page},
        address=ADDRESS,
        port=port,
        websocket_origin=[f"{ADDRESS}:{port}", f"localhost:{port}"],
        websocket_max_message_size=_LARGEST_MESSAGE,
        title="uqdura",
        show=False,
        start=False,
        verbose=False,
    )
    server.start()
    announce(address := f"http://{ADDRESS}:{port}/")
    if browser:
        server.io_loop.add_callback(webbrowser.open, address)
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        server.stop()
