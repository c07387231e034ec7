"""Copies stock prices from one Kafka topic to another, and sets aside what is no price."""

import os
from pathlib import Path

from pyflink.table import EnvironmentSettings, TableEnvironment

from stocks.settings import SERVICE_PROPERTIES, read_settings
from stocks.sql import INSERTS, definitions


def main() -> None:
    """Outside the service, APPLICATION_PROPERTIES names a file of property groups."""
    local_file = os.environ.get("APPLICATION_PROPERTIES")
    settings = read_settings(Path(local_file) if local_file else SERVICE_PROPERTIES)
    tables = TableEnvironment.create(EnvironmentSettings.in_streaming_mode())
    for definition in definitions(settings):
        tables.execute_sql(definition)
    # The service runs one job, so both inserts go in one set.
    job = tables.create_statement_set()
    for insert in INSERTS:
        job.add_insert_sql(insert)
    result = job.execute()
    if local_file:
        # The service expects this program to end once it has submitted the job; a local cluster ends with it.
        result.wait()


if __name__ == "__main__":
    main()
