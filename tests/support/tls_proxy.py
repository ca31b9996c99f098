"""A TLS proxy on loopback, as a firm would put before its console: under a path, and with a Host of its own."""

import asyncio
import contextlib
import socket
import subprocess
import threading

import aiohttp
from aiohttp import web

from slabwatch.console.tls import server_context

_PATH = "/risk/"
_OF_ONE_HOP = {"host", "connection", "transfer-encoding", "content-length"}


def certificate_in(folder):
    certificate, key = folder / "console.pem", folder / "console.key"
    request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=console"]
    subprocess.run(["openssl", *request, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key


def _passed_on(headers):
    return [(name, value) for name, value in headers.items() if name.lower() not in _OF_ONE_HOP]


@contextlib.contextmanager
def tls_proxy(console_url, folder):
    """Gives the console's address through it."""

    async def relay(request):
        headers = [*_passed_on(request.headers), ("X-Forwarded-Proto", "https")]
        url, body = console_url + request.raw_path.removeprefix(_PATH), await request.read()
        async with aiohttp.request(request.method, url, headers=headers, data=body, allow_redirects=False) as answer:
            response = web.StreamResponse(status=answer.status, headers=_passed_on(answer.headers))
            await response.prepare(request)
            with contextlib.suppress(ConnectionError):
                async for chunk in answer.content.iter_any():
                    await response.write(chunk)
        return response

    async def start():
        runner = web.ServerRunner(web.Server(relay), shutdown_timeout=0.1)
        await runner.setup()
        await web.SockSite(runner, listener, ssl_context=server_context(*certificate_in(folder))).start()
        return runner

    listener, loop = socket.create_server(("127.0.0.1", 0)), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    runner = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield f"https://127.0.0.1:{listener.getsockname()[1]}{_PATH}"
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
