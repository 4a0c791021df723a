"""Arguments of the commands that read results."""

from argparse import ArgumentParser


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
