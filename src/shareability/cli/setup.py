"""Compile every kernel and fetch the jars, which a first run would otherwise do as it needs them."""

import argparse

from shareability.vocabulary.errors import SetupError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--s3", action="store_true", help="also fetch Hadoop's S3 connector, which is large")
    parser.add_argument("--no-jars", action="store_true", help="only compile")


def run(arguments: argparse.Namespace) -> int:
    from shareability.plumbing import compiling
    from shareability.stages.jars import find_jars, java

    with compiling.in_background(compiling.PACKAGES) as compilation:
        if compilation.pending:
            print("Compiling the kernels, once for this installation.", flush=True)
        if not arguments.no_jars:
            print(f"Java: {java()}")
            for name in ("delta", "graphframes", *["s3"] * arguments.s3):
                print(f"{name} jars: {find_jars(name)[0].parent}", flush=True)
        if not compilation.wait():
            raise SetupError(
                "Some kernels did not compile.\n"
                "Run `python -m shareability.plumbing.compiling PACKAGE` to see why, "
                f"for each of {', '.join(compiling.PACKAGES)}."
            )
    print("Kernels: compiled")
    return 0
