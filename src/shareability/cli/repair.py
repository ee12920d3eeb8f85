"""End a commit that can be neither finished nor undone. The trips stay, and the next run makes the rest."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder of a run")


def run(arguments: argparse.Namespace) -> int:
    from shareability.plumbing.files import Location
    from shareability.plumbing.printing import harmless
    from shareability.store.folder import OutputFolder
    from shareability.store.repair import repair

    out = Location.parse(arguments.out)
    if (in_doubt := repair(out)) is None:
        print(harmless(f"{OutputFolder.open(out)} needs no repair."))
        return 0
    print(harmless(f"{out} is open again. It holds its streets and trips, and no rides or results."))
    if in_doubt:
        print(f"The commit changed the trips of {', '.join(in_doubt)}, and that could not be undone.")
    print("Repeat the run that was cut short. Then `shareability run --out` makes whatever is still missing.")
    return 0
