package tailrace.features;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.nio.charset.StandardCharsets;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.OffsetDateTime;
import tailrace.features.kinesis.ShardRecord;

/** Refuses whatever DynamoDB would refuse later, where it could only fail the job. */
final class SignalParser {
  private static final int MAX_KEY_BYTES = 2048;
  private static final int DECIMAL_PLACES = 9;
  private static final BigDecimal LARGEST = new BigDecimal("1e18");
  private static final BigDecimal SMALLEST = new BigDecimal("1e-10");
  private static final ObjectMapper JSON =
      new ObjectMapper()
          .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
          .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);

  /** Its message never quotes the record. */
  static final class BadRecordException extends Exception {
    private static final long serialVersionUID = 1L;

    BadRecordException(String reason) {
      super(reason, null, false, false);
    }
  }

  private SignalParser() {}

  static Signal parse(ShardRecord record, Duration maxDelay) throws BadRecordException {
    JsonNode json = readObject(record.data);
    Signal signal = new Signal();
    signal.key = key(json.path("key"));
    signal.value = value(json.path("value"));
    signal.timestamp = json.hasNonNull("timestamp") ? time(json.get("timestamp")) : record.arrival;
    // Judged against the arrival time that Kinesis stored, so that a replay decides the same.
    if (signal.timestamp < record.arrival - maxDelay.toMillis()) {
      throw new BadRecordException("timestamp is too far in the past");
    }
    if (signal.timestamp > record.arrival + maxDelay.toMillis()) {
      throw new BadRecordException("timestamp is too far in the future");
    }
    return signal;
  }

  private static JsonNode readObject(byte[] data) throws BadRecordException {
    try {
      JsonNode json = JSON.readTree(data);
      if (!json.isObject()) {
        throw new BadRecordException("not a JSON object");
      }
      return json;
    } catch (IOException | NumberFormatException | ArithmeticException error) {
      throw new BadRecordException("not JSON");
    }
  }

  private static String key(JsonNode node) throws BadRecordException {
    String key = node.isTextual() ? node.textValue() : "";
    byte[] bytes = key.getBytes(StandardCharsets.UTF_8);
    boolean wellFormed = key.equals(new String(bytes, StandardCharsets.UTF_8));
    if (bytes.length == 0 || bytes.length > MAX_KEY_BYTES || !wellFormed) {
      throw new BadRecordException("key must be text of 1 to " + MAX_KEY_BYTES + " bytes");
    }
    return key;
  }

  private static BigDecimal value(JsonNode node) throws BadRecordException {
    if (!node.isNumber() || node.decimalValue().abs().compareTo(LARGEST) >= 0) {
      throw new BadRecordException("value must be a number between -1e18 and 1e18");
    }
    // Rounding a number such as 1e-999999999 would take minutes.
    return node.decimalValue().abs().compareTo(SMALLEST) < 0
        ? BigDecimal.ZERO
        : round(node.decimalValue());
  }

  private static BigDecimal round(BigDecimal value) {
    return value.setScale(DECIMAL_PLACES, RoundingMode.HALF_EVEN);
  }

  private static long time(JsonNode node) throws BadRecordException {
    try {
      return node.isIntegralNumber() && node.canConvertToLong()
          ? node.longValue()
          : OffsetDateTime.parse(node.asText()).toInstant().toEpochMilli();
    } catch (DateTimeException | ArithmeticException error) {
      throw new BadRecordException("timestamp must be epoch milliseconds or ISO 8601 with a zone");
    }
  }
}
