"""Arguments that several commands take."""

from argparse import ArgumentParser


def add_spec(parser: ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="the sweep's TOML file")


def add_store(parser: ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store, a sweep's folder, or a sweep's name")


def add_results(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--results", metavar="ROOT", help="folder or s3:// URL (default: $MODESWEEP_RESULTS, or ./results)"
    )


def add_scheduler(parser: ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler (default: a local cluster)")
    parser.add_argument(
        "--worker-wait", metavar="TIME", help="how long that scheduler may be without workers (default: '30 min')"
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON on standard output")


def add_where(parser: ArgumentParser, example: str) -> None:
    parser.add_argument("--where", action="append", metavar="CONDITION", help=f"such as '{example}'; may be repeated")


def add_columns(parser: ArgumentParser) -> None:
    parser.add_argument("--columns", action="append", metavar="TERMS", help="the outputs to give (default: all)")


def add_status(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--status", action="append", metavar="NAMES", help=f"the statuses to keep, or 'all' (default: {default})"
    )


def add_output(parser: ArgumentParser, meaning: str, required: bool = False) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", required=required, help=meaning)
