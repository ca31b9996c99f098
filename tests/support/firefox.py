"""The system's Firefox, driven over WebDriver BiDi. Playwright drives only a build of its own."""

import asyncio
import contextlib
import json
import re
import shutil

import aiohttp

_OFFLINE = 'user_pref("network.dns.disabled", true);\nuser_pref("network.proxy.type", 0);\n'
_PATIENCE_SECONDS = 90


class FirefoxTab:
    def __init__(self, socket):
        self._socket = socket
        self._context = None

    async def open(self, url):
        await self._call("session.new", capabilities={})
        self._context = (await self._call("browsingContext.create", type="tab"))["result"]["context"]
        await self._call("browsingContext.navigate", context=self._context, url=url, wait="complete")

    async def sees(self, selector, text=""):
        await self._on(selector, f"found.textContent.includes({json.dumps(text)})")

    async def click(self, selector):
        await self._on(selector, "(found.click(), true)")

    async def fill(self, selector, text):
        await self._on(selector, f"(found.value = {json.dumps(text)}, true)")

    async def _on(self, selector, expression):
        """Until the element is on show in a loaded page, and the expression is true of it."""
        is_ready = "document.readyState === 'complete' && found?.checkVisibility()"
        script = f"(found => {is_ready} && {expression})(document.querySelector({json.dumps(selector)}))"
        target = {"context": self._context}
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while True:
                reply = await self._call("script.evaluate", expression=script, target=target, awaitPromise=False)
                if reply.get("result", {}).get("result", {}).get("value") is True:
                    return
                await asyncio.sleep(0.1)

    async def _call(self, method, **params):
        await self._socket.send_json({"id": 1, "method": method, "params": params})
        return await self._socket.receive_json()


@contextlib.asynccontextmanager
async def firefox_on(url, profile):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    assert program, "The console's tests need `firefox-esr` or `firefox` on the PATH."
    (profile / "user.js").write_text(_OFFLINE)
    flags = ("--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0")
    process = await asyncio.create_subprocess_exec(program, *flags, stderr=asyncio.subprocess.PIPE)
    try:
        said = await asyncio.wait_for(process.stderr.readuntil(b"BiDi listening on "), _PATIENCE_SECONDS)
        address = (await process.stderr.readline()).decode().strip()
        assert re.match(r"ws://127\.0\.0\.1:", address), said
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{address}/session") as socket:
            tab = FirefoxTab(socket)
            await tab.open(url)
            yield tab
    finally:
        process.terminate()
        await process.communicate()
