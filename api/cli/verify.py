"""Find missing or damaged chunks of finished blocks. Exit status 1 if any remain."""

from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments

BLOCKS_SHOWN = 20


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    parser.add_argument("--repair", action="store_true", help="solve the damaged blocks again")


def execute(arguments: Namespace) -> int:
    from modesweep.flows.work.progress import ConsoleProgress
    from modesweep.flows.work.repair import repair_blocks
    from modesweep.storage.store.integrity import damaged_blocks, damaged_coordinates
    from modesweep.storage.store.revisions import find_store

    store = find_store(arguments.store, allow_unfinished=True)
    if coordinates := damaged_coordinates(store):
        print(f"{store.address}: missing or damaged coordinates: {', '.join(coordinates)}")
        print("Run the spec again to restore them, then verify again.")
        return 1
    damaged = damaged_blocks(store)
    for block, names in list(damaged.items())[:BLOCKS_SHOWN]:
        print(f"block {block}: missing or damaged chunk of {', '.join(names)}")
    if damaged and arguments.repair:
        repair_blocks(store, damaged, ConsoleProgress("repair"))
        print(f"solved {len(damaged)} blocks again")
        damaged = damaged_blocks(store)
    if damaged:
        print(f"{store.address}: {len(damaged)} of {len(store.grid)} blocks are damaged; --repair solves them again")
    else:
        print(f"{store.address}: every finished block is whole")
    return 1 if damaged else 0
