"""What the Table API plugin lacks: finding, resuming and deleting statements over REST."""

import base64
import json
import time
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit
from urllib.request import Request, urlopen

POLL_SECONDS = 1
WAIT_SECONDS = 240


def endpoint_of(settings: Mapping[str, str]) -> str:
    public = f"https://flink.{settings['flink.region']}.{settings['flink.cloud']}.confluent.cloud"
    return settings.get("flink.rest.endpoint", public.lower()).rstrip("/")


class Statements:
    """The statements whose names start with one prefix."""

    def __init__(self, settings: Mapping[str, str], prefix: str) -> None:
        scope = f"organizations/{settings['organization.id']}/environments/{settings['environment.id']}"
        key = f"{settings['flink.api.key']}:{settings['flink.api.secret']}"
        self._url = f"{endpoint_of(settings)}/sql/v1/{scope}/statements"
        self._authorization = f"Basic {base64.b64encode(key.encode()).decode()}"
        self._prefix = prefix

    def phases(self) -> dict[str, str]:
        phases: dict[str, str] = {}
        query = {"page_size": "100"}
        while True:
            page = self._send("GET", f"?{urlencode(query)}")
            for statement in page.get("data") or []:
                if statement["name"].startswith(self._prefix):
                    phases[statement["name"]] = statement["status"]["phase"]
            tokens = parse_qs(urlsplit(page.get("metadata", {}).get("next") or "").query).get("page_token")
            if not tokens:
                return phases
            query["page_token"] = tokens[0]

    def stop(self, name: str) -> None:
        self._set_stopped(name, stopped=True)
        self._expect(name, "STOPPED", after=("RUNNING", "DEGRADED", "STOPPING"))

    def resume(self, name: str) -> None:
        self._set_stopped(name, stopped=False)

    def wait_until_running(self, name: str) -> None:
        self._expect(name, "RUNNING", after=("PENDING",))

    def delete(self, name: str) -> None:
        self._send("DELETE", f"/{name}")
        self._wait(name, lambda phase: phase is None)

    def _set_stopped(self, name: str, *, stopped: bool) -> None:
        self._send("PATCH", f"/{name}", [{"op": "replace", "path": "/spec/stopped", "value": stopped}])

    def _expect(self, name: str, wanted: str, after: tuple[str, ...]) -> None:
        phase = self._wait(name, lambda phase: phase not in after)
        if phase != wanted:
            raise RuntimeError(f"Statement {name} is {phase or 'gone'}, not {wanted}. Resume it, then deploy again.")

    def _wait(self, name: str, is_done: Callable[[str | None], bool]) -> str | None:
        deadline = time.monotonic() + WAIT_SECONDS
        while not is_done(phase := self.phases().get(name)):
            if time.monotonic() > deadline:
                raise TimeoutError(f"Statement {name} is still {phase} after {WAIT_SECONDS} seconds.")
            time.sleep(POLL_SECONDS)
        return phase

    def _send(self, method: str, path: str, patch: object = None) -> dict[str, Any]:
        request = Request(self._url + path, method=method, headers={"Authorization": self._authorization})
        if patch is not None:
            request.add_header("Content-Type", "application/json-patch+json")
            request.data = json.dumps(patch).encode()
        with urlopen(request, timeout=30) as response:
            answer: dict[str, Any] = json.loads(response.read() or "{}")
        return answer
