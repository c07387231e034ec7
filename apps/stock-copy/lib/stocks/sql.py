"""The job's Flink SQL. Snapshots find state by the plan, so a new shape of query loses it."""

from stocks.settings import Settings

# Read as bytes, because the JSON format could only fail on a bad record or drop it unseen.
PARSED = """
CREATE TEMPORARY VIEW parsed AS
SELECT
  *,
  (event_time IS NOT NULL AND CHAR_LENGTH(ticker) BETWEEN 1 AND 6 AND price BETWEEN 0 AND 1E308) IS TRUE AS valid
FROM (
  SELECT
    record_key,
    payload,
    TRY_CAST(JSON_VALUE(DECODE(payload, 'UTF-8'), '$.event_time') AS TIMESTAMP(3)) AS event_time,
    JSON_VALUE(DECODE(payload, 'UTF-8'), '$.ticker') AS ticker,
    TRY_CAST(JSON_VALUE(DECODE(payload, 'UTF-8'), '$.price') AS DOUBLE) AS price
  FROM incoming
)
"""

INSERTS = (
    "INSERT INTO prices SELECT event_time, ticker, price FROM parsed WHERE valid",
    "INSERT INTO rejected SELECT record_key, payload FROM parsed WHERE NOT valid",
)

RAW_COLUMNS = "record_key BYTES, payload BYTES"
RAW_FORMAT = {
    "key.format": "raw",
    "key.fields": "record_key",
    "value.format": "raw",
    "value.fields-include": "EXCEPT_KEY",
}
PRICE_COLUMNS = "event_time TIMESTAMP(3), ticker VARCHAR(6), price DOUBLE"
PRICE_FORMAT = {"key.format": "json", "key.fields": "ticker", "value.format": "json"}


def definitions(settings: Settings) -> list[str]:
    client = {"connector": "kafka"} | {f"properties.{key}": value for key, value in settings.client.items()}
    source = client | {
        "topic": settings.source_topic,
        "properties.group.id": settings.group_id,
        "scan.startup.mode": "earliest-offset",
    }
    sink = client | {"sink.delivery-guarantee": "at-least-once"}
    return [
        create_table("incoming", RAW_COLUMNS, source | RAW_FORMAT),
        create_table("prices", PRICE_COLUMNS, sink | PRICE_FORMAT | {"topic": settings.sink_topic}),
        create_table("rejected", RAW_COLUMNS, sink | RAW_FORMAT | {"topic": settings.rejected_topic}),
        PARSED,
    ]


def create_table(name: str, columns: str, options: dict[str, str]) -> str:
    pairs = ", ".join(f"{quote(key)} = {quote(value)}" for key, value in options.items())
    return f"CREATE TEMPORARY TABLE {name} ({columns}) WITH ({pairs})"


def quote(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
