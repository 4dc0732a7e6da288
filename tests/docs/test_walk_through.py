"""Runs the walk-through in docs/protocol.md as it is written, but for the broker's port."""

import asyncio
import json
import re
import shutil

import pytest

from tests.support.daemon import ROOT
from tests.support.matching import holds


def blocks() -> list[tuple[str, str]]:
    page = (ROOT / "docs" / "protocol.md").read_text()
    section = page.partition("## Walk-through")[2].partition("\n## ")[0]
    return re.findall(r"```(\w+)\n(.*?)```", section, re.DOTALL)


@pytest.mark.skipif(not shutil.which("mosquitto_pub"), reason="Mosquitto's clients are not installed")
async def test_the_walk_through(broker, start_daemon):
    (_, opening), *steps = blocks()
    run, watch = opening.splitlines()
    await start_daemon(ROOT / run.removeprefix("agv-dispatch run --config ")).ready()
    watcher = await asyncio.create_subprocess_shell(
        f"exec {watch} -p {broker.port}", stdout=asyncio.subprocess.PIPE
    )
    try:
        async with asyncio.timeout(60):
            for language, text in steps:
                if language == "sh":
                    script = text.replace("mosquitto_pub", f"mosquitto_pub -p {broker.port}")
                    assert await (await asyncio.create_subprocess_exec("sh", "-ec", script)).wait() == 0
                else:
                    for line in text.splitlines():
                        await read_until(watcher.stdout, *line.split(" ", 1))
    finally:
        watcher.kill()
        await watcher.wait()
    assert len(steps) == 7


async def read_until(lines, topic: str, shown: str):
    async for line in lines:
        heard_on, _, payload = line.decode().partition(" ")
        if heard_on == topic and holds(json.loads(payload), json.loads(shown)):
            return
    pytest.fail(f"mosquitto_sub ended before {shown}")
