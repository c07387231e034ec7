package tailrace.features;

import java.util.Arrays;
import java.util.Map;
import software.amazon.awssdk.core.SdkBytes;
import software.amazon.awssdk.services.dynamodb.model.AttributeValue;
import software.amazon.awssdk.services.dynamodb.model.PutItemRequest;
import tailrace.features.kinesis.ShardRecord;

/** The items of both tables. Writing one again, at any later time, changes nothing. */
final class Items {
  /** A record can be larger than the 400 KB that an item may be. */
  private static final int MAX_KEPT_BYTES = 64 * 1024;

  private Items() {}

  static DynamoDbSink.ToRequest<Feature> features(Settings settings) {
    String table = settings.featuresTable;
    long ttlSeconds = settings.timeToLive.toSeconds();
    return feature ->
        PutItemRequest.builder()
            .tableName(table)
            .item(
                Map.of(
                    "key", AttributeValue.fromS(feature.key),
                    "featureName", AttributeValue.fromS(feature.name),
                    "value",
                        AttributeValue.fromN(feature.value.stripTrailingZeros().toPlainString()),
                    "windowStart", number(feature.windowStart),
                    "windowEnd", number(feature.windowEnd),
                    "ttl", number(feature.windowEnd / 1000 + ttlSeconds)))
            // A replay must not put an old window, or part of one, over what is there.
            .conditionExpression("attribute_not_exists(windowEnd) OR windowEnd < :windowEnd")
            .expressionAttributeValues(Map.of(":windowEnd", number(feature.windowEnd)))
            .build();
  }

  static DynamoDbSink.ToRequest<Rejection> rejections(Settings settings) {
    String table = settings.rejectedTable;
    long ttlSeconds = settings.timeToLive.toSeconds();
    return rejection -> {
      ShardRecord record = rejection.record;
      byte[] kept = Arrays.copyOf(record.data, Math.min(record.data.length, MAX_KEPT_BYTES));
      return PutItemRequest.builder()
          .tableName(table)
          .item(
              Map.of(
                  "shardId", AttributeValue.fromS(record.shardId),
                  "sequenceNumber", AttributeValue.fromS(record.sequenceNumber),
                  "reason", AttributeValue.fromS(rejection.reason),
                  "data", AttributeValue.fromB(SdkBytes.fromByteArray(kept)),
                  "size", number(record.data.length),
                  "arrival", number(record.arrival),
                  "ttl", number(record.arrival / 1000 + ttlSeconds)))
          .build();
    };
  }

  private static AttributeValue number(long value) {
    return AttributeValue.fromN(Long.toString(value));
  }
}
