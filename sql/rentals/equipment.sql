-- The equipment of each order, flat: one row an order and model.
CREATE TABLE `order-equipment` (
  `OrderId` BIGINT NOT NULL,
  `ModelCode` STRING NOT NULL,
  `Units` BIGINT,
  `Rate` DECIMAL(10, 2),
  `Status` STRING,
  `TotalPaid` DECIMAL(10, 2),
  `PickupDate` STRING,
  `DropoffDate` STRING,
  PRIMARY KEY (`OrderId`, `ModelCode`) NOT ENFORCED
) DISTRIBUTED BY HASH (`OrderId`, `ModelCode`) INTO 1 BUCKETS
WITH (
  'changelog.mode' = 'upsert',
  'key.format' = 'json-registry',
  'value.format' = 'json-registry',
  'value.fields-include' = 'all',
  'kafka.cleanup-policy' = 'compact',
  'kafka.retention.time' = '0'
);

-- Orders and takings by pickup location, and how many of those orders booked moving help.
CREATE TABLE `location-totals` (
  `PickupLocation` STRING NOT NULL,
  `Orders` BIGINT,
  `OrdersWithHelp` BIGINT,
  `TotalPaid` DECIMAL(18, 2),
  PRIMARY KEY (`PickupLocation`) NOT ENFORCED
) DISTRIBUTED BY HASH (`PickupLocation`) INTO 1 BUCKETS
WITH (
  'changelog.mode' = 'upsert',
  'key.format' = 'json-registry',
  'value.format' = 'json-registry',
  'value.fields-include' = 'all',
  'kafka.cleanup-policy' = 'compact',
  'kafka.retention.time' = '0'
);

-- No state TTL here: a total whose state expired would start again from zero.
-- A set runs as one statement, and so takes one CFU rather than two.
EXECUTE STATEMENT SET
BEGIN
  INSERT INTO `order-equipment`
  WITH `rentals` AS (
    SELECT `OrderId`, `details`.`OrderDetails`.`EquipmentRentalDetails`[1] AS `rental`
    FROM `order-details` AS `details`
  )
  SELECT
    `r`.`OrderId`,
    `item`.`ModelCode`,
    COUNT(*),
    MAX(TRY_CAST(`item`.`Rate` AS DECIMAL(10, 2))),
    MAX(`r`.`rental`.`Status`),
    MAX(`r`.`rental`.`TotalPaid`),
    MAX(`r`.`rental`.`Itinerary`.`PickupDate`),
    MAX(`r`.`rental`.`Itinerary`.`DropoffDate`)
  FROM `rentals` AS `r`
  CROSS JOIN UNNEST(`r`.`rental`.`Equipment`) AS `item` (`ModelCode`, `Rate`)
  WHERE `item`.`ModelCode` IS NOT NULL
  GROUP BY `r`.`OrderId`, `item`.`ModelCode`;

  INSERT INTO `location-totals`
  WITH `rentals` AS (
    SELECT `details`.`OrderDetails`.`EquipmentRentalDetails`[1] AS `rental`, `MovingHelpDetails` AS `help`
    FROM `order-details` AS `details`
  )
  SELECT
    COALESCE(`r`.`rental`.`Itinerary`.`PickupLocation`, 'unknown'),
    COUNT(*),
    COUNT(*) FILTER (WHERE `r`.`help` IS NOT NULL),
    CAST(SUM(`r`.`rental`.`TotalPaid`) AS DECIMAL(18, 2))
  FROM `rentals` AS `r`
  GROUP BY COALESCE(`r`.`rental`.`Itinerary`.`PickupLocation`, 'unknown');
END;
