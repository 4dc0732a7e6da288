"""Tasks that a crane paces, and a vehicle that carries them on the external clock."""


def paced(name: str, seq: int, **fields) -> dict:
    return {"id": name, "from": "QC1", "to": "B1", "queue": "Q", "seq": seq} | fields


async def carry(terminal, task: str, crane: str = "QC1"):
    """AGV1 has a task from a crane aboard after 80 s, and has dropped it at B1 after 160 s."""
    command = await terminal.dispatched(task)
    for progress, location in (("accepted", "B1"), ("loaded", crane), ("done", "B1")):
        if progress != "accepted":
            await terminal.step(80)
        terminal.report("AGV1", command, progress, location=location)
    await terminal.step(1)
