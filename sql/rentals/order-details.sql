-- One document an order, with its moving-help jobs. OrderId is the record's key.

CREATE TABLE `order-details` (
  `OrderId` BIGINT NOT NULL,
  `OrderDetails` ROW<
    `EquipmentRentalDetails` ARRAY<ROW<
      `OrderId` BIGINT,
      `Status` STRING,
      `Equipment` ARRAY<ROW<`ModelCode` STRING, `Rate` STRING>>,
      `TotalPaid` DECIMAL(10, 2),
      `Type` STRING,
      `Coverage` STRING,
      `Itinerary` ROW<`PickupDate` STRING, `DropoffDate` STRING, `PickupLocation` STRING, `DropoffLocation` STRING>,
      `OrderType` STRING,
      `AssociatedContractId` BIGINT
    >>
  >,
  `MovingHelpDetails` ARRAY<ROW<
    `job_id` BIGINT,
    `job_type` STRING,
    `job_status` STRING,
    `rate_service_provider` STRING,
    `total_paid` STRING,
    `job_date_start` STRING,
    `job_completed_date` STRING,
    `job_entered_date` STRING,
    `job_last_modified_date` STRING,
    `service_provider_name` STRING
  >>,
  PRIMARY KEY (`OrderId`) NOT ENFORCED
) DISTRIBUTED BY HASH (`OrderId`) INTO 1 BUCKETS
WITH (
  'changelog.mode' = 'upsert',
  'key.format' = 'json-registry',
  'value.format' = 'json-registry',
  'kafka.cleanup-policy' = 'compact',
  'kafka.retention.time' = '0'
);

-- The join forgets an order or a job 90 days after its last change. Its document stays in the topic.
SET 'sql.state-ttl' = '90 d';

INSERT INTO `order-details`
WITH `help` AS (
  SELECT
    `order_id`,
    ARRAY_AGG(ROW(
      `job_id`, `job_type`, `job_status`, `rate_service_provider`, `total_paid`, `job_date_start`,
      `job_completed_date`, `job_entered_date`, `job_last_modified_date`, `service_provider_name`
    )) AS `jobs`
  FROM `raw-jobs`
  GROUP BY `order_id`
)
SELECT
  `OrderId`,
  ROW(ARRAY[ROW(
    `OrderId`, `Status`, `Equipment`, `TotalPaid`, `Type`, `Coverage`, `Itinerary`, `OrderType`,
    TRY_CAST(`AssociatedContractId` AS BIGINT)
  )]),
  `jobs`
FROM `raw-orders`
-- An outer join, so that an order appears before it has a job.
LEFT JOIN `help` ON `order_id` = `OrderId`;
