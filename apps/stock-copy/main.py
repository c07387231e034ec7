"""Copies stock prices from one Kafka topic to another, and sets aside what is no price."""

import sys
from pathlib import Path

from pyflink.table import EnvironmentSettings, TableEnvironment

from stocks.settings import SERVICE_PROPERTIES, read_settings
from stocks.sql import INSERTS, definitions


def main(arguments: list[str]) -> None:
    """Takes no argument in the service, and elsewhere the path of a file of property groups."""
    settings = read_settings(Path(arguments[0]) if arguments else SERVICE_PROPERTIES)
    tables = TableEnvironment.create(EnvironmentSettings.in_streaming_mode())
    for definition in definitions(settings):
        tables.execute_sql(definition)
    # The service runs one job, so both inserts go in one set.
    job = tables.create_statement_set()
    for insert in INSERTS:
        job.add_insert_sql(insert)
    result = job.execute()
    if arguments:
        # The service expects this program to end once it has submitted the job; a local cluster ends with it.
        result.wait()


if __name__ == "__main__":
    main(sys.argv[1:])
