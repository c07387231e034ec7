"""Writes random stock prices to a Kafka topic."""

from __future__ import annotations

import argparse
import itertools
import json
import random
import sys
import time
from collections.abc import Iterator
from datetime import datetime, timezone

from kafka import KafkaProducer
from kafka.errors import KafkaError
from kafka.net.sasl.oauth import AbstractTokenProvider

TICKERS = ("AAPL", "AMZN", "GOOGL", "INTC", "MSFT", "NFLX", "NVDA", "ORCL")


class IamTokens(AbstractTokenProvider):  # type: ignore[misc]  # kafka-python has no types
    def __init__(self, region: str) -> None:
        self.region = region

    def token(self) -> str:
        # Imported here so that a broker without IAM does not need the AWS libraries.
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider

        return str(MSKAuthTokenProvider.generate_auth_token(self.region)[0])


def prices(seed: int | None) -> Iterator[dict[str, str | float]]:
    """An endless random walk of each ticker's price."""
    chance = random.Random(seed)
    latest = {ticker: chance.uniform(20, 500) for ticker in TICKERS}
    while True:
        ticker = chance.choice(TICKERS)
        latest[ticker] *= chance.lognormvariate(0, 0.01)
        now = datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M:%S.%f")
        yield {"event_time": now, "ticker": ticker, "price": round(latest[ticker], 2)}


def connect(bootstrap_servers: str, iam_region: str | None) -> KafkaProducer:
    security: dict[str, object] = {}
    if iam_region:
        security = {
            "security_protocol": "SASL_SSL",
            "sasl_mechanism": "OAUTHBEARER",
            "sasl_oauth_token_provider": IamTokens(iam_region),
        }
    return KafkaProducer(bootstrap_servers=bootstrap_servers.split(","), acks="all", **security)


def positive(text: str) -> int:
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError(f"must be 1 or more, not {text}")
    return number


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bootstrap-servers", required=True, help="host:port, separated by commas")
    parser.add_argument("--topic", required=True)
    parser.add_argument("--iam-region", help="sign in to MSK in this region with your AWS credentials")
    parser.add_argument("--count", type=positive, help="stop after this many records (default: at Ctrl-C)")
    parser.add_argument("--rate", type=positive, default=10, help="most records a second (default: 10)")
    parser.add_argument("--seed", type=int, help="makes tickers and prices repeatable")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    written = 0
    try:
        producer = connect(arguments.bootstrap_servers, arguments.iam_region)
        for price in itertools.islice(prices(arguments.seed), arguments.count):
            key = json.dumps({"ticker": price["ticker"]}, separators=(",", ":"))
            producer.send(arguments.topic, key=key.encode(), value=json.dumps(price).encode()).get(timeout=60)
            written += 1
            if written % (10 * arguments.rate) == 0:
                print(f"{written} so far", file=sys.stderr)
            time.sleep(1 / arguments.rate)
        producer.close()
    except KeyboardInterrupt:
        pass
    except KafkaError as error:
        raise SystemExit(f"Could not write to {arguments.topic} at {arguments.bootstrap_servers}: {error}") from None
    print(f"Wrote {written} prices to {arguments.topic}")


if __name__ == "__main__":
    main()
