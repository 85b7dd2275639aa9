"""The system's Firefox, driven over WebDriver BiDi, since Playwright can drive only its own."""

import itertools
import json
import subprocess
import time
from contextlib import closing, contextmanager

import websocket

PATIENCE = 60  # seconds


def until(find, what):
    """The first true result of `find`."""
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline, f"Firefox never showed {what}."
        time.sleep(0.03)
    return found


@contextmanager
def running(program, folder):
    """A headless Firefox with its profile and its downloads in `folder`."""
    profile, downloads = folder / "profile", folder / "downloads"
    profile.mkdir(exist_ok=True)
    downloads.mkdir(exist_ok=True)
    settings = {"browser.download.folderList": 2, "browser.download.dir": str(downloads)}
    lines = [f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in settings.items()]
    (profile / "user.js").write_text("".join(lines), encoding="utf-8")
    address = profile / "WebDriverBiDiServer.json"
    address.unlink(missing_ok=True)

    options = ["--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([program, *options], **quiet) as process:
        try:
            server = json.loads(until(lambda: address.exists() and address.read_text(), "its port"))
            url = f"ws://127.0.0.1:{server['ws_port']}/session"
            options = {"suppress_origin": True, "http_no_proxy": ["127.0.0.1"]}
            with closing(websocket.create_connection(url, PATIENCE, **options)) as socket:
                yield Firefox(socket, downloads)
        finally:
            process.terminate()


class Firefox:
    """One tab, with real clicks and keys. `problems` collects its scripts' errors."""

    def __init__(self, socket, downloads):
        self.socket, self.downloads = socket, downloads
        self.numbers, self.problems = itertools.count(), []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.tab = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        number = next(self.numbers)
        self.socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (reply := json.loads(self.socket.recv())).get("id") != number:
            if reply["params"]["level"] == "error":
                self.problems.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    def goto(self, url):
        self.send("browsingContext.navigate", context=self.tab, url=url, wait="complete")

    def _result(self, expression):
        target = {"context": self.tab}
        reply = self.send(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        assert reply["type"] == "success", reply
        return reply["result"]

    def evaluate(self, expression):
        """The number, text or truth value of some JavaScript."""
        return self._result(expression).get("value")

    def find(self, selector, text=""):
        """Wait for a visible element that holds the text, and scroll to it."""
        search = f"""{{
          const found = [...document.querySelectorAll({json.dumps(selector)})].find(
            (node) => node.checkVisibility() && node.textContent.includes({json.dumps(text)}));
          found?.scrollIntoView({{ block: "center", behavior: "instant" }});
          found;
        }}"""
        return until(lambda: self._result(search).get("sharedId"), f"{selector} {text}")

    def click(self, selector, text=""):
        origin = {"type": "element", "element": {"sharedId": self.find(selector, text)}}
        move = {"type": "pointerMove", "x": 0, "y": 0, "origin": origin}
        press = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self._perform("pointer", [move, *press])

    def fill(self, selector, text):
        """Type over what a box holds."""
        self.click(selector)
        self.evaluate("document.activeElement.select()")
        kinds = ("keyDown", "keyUp")
        self._perform("key", [{"type": kind, "value": key} for key in text for kind in kinds])

    def download(self, selector, text, name):
        """Click, and return the path of the file that is saved."""
        path = self.downloads / name
        path.unlink(missing_ok=True)
        self.click(selector, text)
        until(lambda: path.exists() and path.stat().st_size, name)
        return path

    def _perform(self, device, actions):
        source = {"type": device, "id": device, "actions": actions}
        self.send("input.performActions", context=self.tab, actions=[source])
        # Or else the next click on the same spot would count as a double click.
        self.send("input.releaseActions", context=self.tab)
