-- Each airline's bookings. Times are written as yyyy-MM-dd HH:mm:ss, without a zone.

CREATE TABLE `skyone_avro` (
  `email_address` STRING,
  `departure_time` STRING,
  `departure_airport_code` STRING,
  `arrival_time` STRING,
  `arrival_airport_code` STRING,
  `flight_duration` BIGINT,
  `flight_number` STRING,
  `confirmation_code` STRING,
  `ticket_price` DECIMAL(10, 2),
  `aircraft` STRING,
  `booking_agency_email` STRING
) DISTRIBUTED INTO 1 BUCKETS
WITH (
  'value.format' = 'avro-registry',
  'kafka.retention.time' = '7 d'
);

CREATE TABLE `sunset_avro` (
  `email_address` STRING,
  `departure_time` STRING,
  `departure_airport_code` STRING,
  `arrival_time` STRING,
  `arrival_airport_code` STRING,
  `flight_duration` BIGINT,
  `flight_number` STRING,
  `confirmation_code` STRING,
  `ticket_price` DECIMAL(10, 2),
  `aircraft` STRING,
  `booking_agency_email` STRING
) DISTRIBUTED INTO 1 BUCKETS
WITH (
  'value.format' = 'avro-registry',
  'kafka.retention.time' = '7 d'
);
