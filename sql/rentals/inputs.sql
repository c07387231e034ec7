-- A record replaces the earlier one with its key, so an updated order or job is never counted twice.
-- Dates and rates stay text, as the rental systems send them: in a JSON schema a TIMESTAMP is a number.

CREATE TABLE `raw-orders` (
  `OrderId` BIGINT NOT NULL,
  `Status` STRING,
  `Equipment` ARRAY<ROW<`ModelCode` STRING, `Rate` STRING>>,
  `TotalPaid` DECIMAL(10, 2),
  `Type` STRING,
  `Coverage` STRING,
  `Itinerary` ROW<`PickupDate` STRING, `DropoffDate` STRING, `PickupLocation` STRING, `DropoffLocation` STRING>,
  `OrderType` STRING,
  `AssociatedContractId` STRING,
  PRIMARY KEY (`OrderId`) NOT ENFORCED
) DISTRIBUTED BY HASH (`OrderId`) INTO 1 BUCKETS
WITH (
  'changelog.mode' = 'upsert',
  'key.format' = 'json-registry',
  'value.format' = 'json-registry',
  'value.fields-include' = 'all',
  'kafka.cleanup-policy' = 'compact',
  'kafka.retention.time' = '0'
);

CREATE TABLE `raw-jobs` (
  `job_id` BIGINT NOT NULL,
  `order_id` BIGINT NOT NULL,
  `job_type` STRING,
  `job_status` STRING,
  `rate_service_provider` STRING,
  `total_paid` STRING,
  `job_date_start` STRING,
  `job_completed_date` STRING,
  `job_entered_date` STRING,
  `job_last_modified_date` STRING,
  `service_provider_name` STRING,
  PRIMARY KEY (`job_id`) NOT ENFORCED
) DISTRIBUTED BY HASH (`job_id`) INTO 1 BUCKETS
WITH (
  'changelog.mode' = 'upsert',
  'key.format' = 'json-registry',
  'value.format' = 'json-registry',
  'value.fields-include' = 'all',
  'kafka.cleanup-policy' = 'compact',
  'kafka.retention.time' = '0'
);
