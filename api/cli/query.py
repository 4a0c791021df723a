"""Find the best designs in a store: select, filter, sort, or take a Pareto front.

A term is a parameter or an output. It may pick its own slice, as kick_factor[azimuthal_order=1, mode=0] does, and
may stand inside abs(), real(), imag() or phase(). A condition compares a term with a value and its unit.

  modesweep query results/scan --where "mode = 0" --where "9 mm <= iris_radius <= 11 mm" --sort "frequency desc"
  modesweep query results/scan --where "group_velocity[azimuthal_order=0, mode=0] > 1%" \\
      --sort "kick_factor[azimuthal_order=1, mode=0]" --top 10
  modesweep query results/scan --pareto "kick_factor min, r_over_q max"
"""

import json
import re
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

from modesweep.cli import shared_arguments
from modesweep.cli.text.terminal import print_table

if TYPE_CHECKING:
    import pandas as pd

    from modesweep.storage.query.rows import Query

ROWS_SHOWN = 50  # in a table without --top: about a screenful


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_where(parser, "frequency > 3 GHz")
    parser.add_argument("--sort", action="append", metavar="TERMS", help="smallest first; 'TERM desc' for largest")
    parser.add_argument("--top", type=int, metavar="N", help="give only the first N rows")
    parser.add_argument("--pareto", action="append", metavar="TERMS", help="keep the front of 'TERM min, TERM max'")
    shared_arguments.add_columns(parser)
    shared_arguments.add_status(parser, "converged,approximate")
    shared_arguments.add_output(parser, "write the rows to a .csv or .parquet file")
    shared_arguments.add_json(parser)


def execute(arguments: Namespace) -> int:
    from modesweep.cli.text.query_answer import answer_object, answer_rows
    from modesweep.opening import open_source
    from modesweep.querying import read_query
    from modesweep.storage.export.output_files import output_path
    from modesweep.storage.export.table_files import TABLE_SUFFIXES, write_table
    from modesweep.storage.query.best_rows import answer

    path = None if arguments.output is None else output_path(arguments.output, TABLE_SUFFIXES)
    dataset = open_source(arguments.store)
    options = ("where", "sort", "top", "pareto", "columns", "status")
    query = read_query(dataset, **{option: getattr(arguments, option) for option in options})
    as_table = not (path or arguments.json)
    table = answer(dataset, replace(query, top=query.top or ROWS_SHOWN) if as_table else query)
    if path:
        write_table(path, dataset, table)
    if arguments.json:
        print(json.dumps({"store": dataset.encoding["source"]} | answer_object(table), allow_nan=False))
    elif as_table and len(table):
        print_table(answer_rows(table, _worth_showing(table, query)))
    print(_summary(table, query) + (f"\nwrote {path}" if path else ""), file=sys.stderr if arguments.json else None)
    return 0


def _worth_showing(table: "pd.DataFrame", query: "Query") -> list[str]:
    """Errors and truncations would double a table's width, so it has them only when they are asked for."""
    asked = {text for term in (*query.terms, *query.columns) for text in (term.name, term.label)}
    minor = {label: re.match(r".*?_error(?=$|\[)|truncation$", label) for label in table}
    return [label for label, name in minor.items() if not name or {label, name[0]} & asked]


def _summary(table: "pd.DataFrame", query: "Query") -> str:
    from modesweep.cli.text.query_answer import counted, left_out_text

    matched, unranked = table.attrs["matched"], table.attrs["without_value"]
    text = counted(matched, "row") + " on the Pareto front" if query.pareto else counted(matched, "matching row")
    if len(table) < matched:
        text = f"first {len(table):,} of {text}" + ("" if query.top else "; --top or --output gives more")
    lines = [text, left_out_text(table.attrs["left_out"])]
    if unranked:
        hint = "" if matched else "; a term can pick its own slice, as in NAME[DIMENSION=VALUE]"
        lines.append(f"{counted(unranked, 'row')} left out for having no value to rank by{hint}")
    return "\n".join(lines)
