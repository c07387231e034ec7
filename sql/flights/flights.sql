-- The bookings of both airlines, keyed by departure airport and flight.

CREATE TABLE `flight_avro` (
  `departure_airport_code` STRING,
  `flight_number` STRING,
  `email_address` STRING,
  `departure_time` STRING,
  `arrival_time` STRING,
  `arrival_airport_code` STRING,
  `confirmation_code` STRING,
  `airline` STRING
) DISTRIBUTED BY HASH (`departure_airport_code`, `flight_number`) INTO 1 BUCKETS
WITH (
  -- A flight has many passengers, so a record does not replace the earlier ones with its key.
  'changelog.mode' = 'append',
  'key.format' = 'avro-registry',
  'value.format' = 'avro-registry',
  'value.fields-include' = 'all',
  'kafka.retention.time' = '7 d'
);

INSERT INTO `flight_avro`
SELECT *
FROM (
  SELECT
    `departure_airport_code`, `flight_number`, `email_address`, `departure_time`, `arrival_time`,
    `arrival_airport_code`, `confirmation_code`, 'SkyOne' AS `airline`
  FROM `skyone_avro`
  UNION ALL
  SELECT
    `departure_airport_code`, `flight_number`, `email_address`, `departure_time`, `arrival_time`,
    `arrival_airport_code`, `confirmation_code`, 'Sunset' AS `airline`
  FROM `sunset_avro`
)
WHERE `departure_airport_code` IS NOT NULL
  AND `flight_number` IS NOT NULL
  AND `email_address` IS NOT NULL
  AND `departure_time` IS NOT NULL
  AND `arrival_time` IS NOT NULL
  AND `arrival_airport_code` IS NOT NULL
  AND `confirmation_code` IS NOT NULL;
