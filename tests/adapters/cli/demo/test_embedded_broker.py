"""What the embedded broker keeps out of the log."""

import asyncio

import pytest

from adapters.cli.demo.broker import embedded_broker


@pytest.mark.parametrize(("error", "logged"), [(asyncio.CancelledError, False), (ValueError, True)])
def test_a_cancelled_handler_is_no_error(caplog, error, logged):
    def fail():
        raise error

    async def play():
        async with embedded_broker():
            asyncio.get_running_loop().call_soon(fail)
            await asyncio.sleep(0)

    asyncio.run(play())
    assert ("Exception in callback" in caplog.text) == logged
