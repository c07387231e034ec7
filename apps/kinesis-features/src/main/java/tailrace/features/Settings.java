package tailrace.features;

import java.time.Duration;
import java.util.Map;
import java.util.Properties;

/** The property groups that the stack gives the application. */
final class Settings {
  final String region;
  final String stream;
  final String featuresTable;
  final String rejectedTable;
  final Duration window;
  final Duration maxDelay;
  final Duration timeToLive;

  Settings(Map<String, Properties> groups) {
    region = text(groups, "source", "aws.region");
    stream = text(groups, "source", "stream.name");
    featuresTable = text(groups, "sink", "features.table");
    rejectedTable = text(groups, "sink", "rejected.table");
    timeToLive = Duration.ofDays(number(groups, "sink", "ttl.days"));
    window = Duration.ofSeconds(number(groups, "window", "size.seconds"));
    maxDelay = Duration.ofSeconds(number(groups, "window", "max.delay.seconds"));
  }

  private static String text(Map<String, Properties> groups, String group, String key) {
    String value = groups.getOrDefault(group, new Properties()).getProperty(key, "");
    if (value.isEmpty()) {
      throw new IllegalArgumentException("Set " + key + " in the property group " + group);
    }
    return value;
  }

  private static long number(Map<String, Properties> groups, String group, String key) {
    String value = text(groups, group, key);
    if (!value.matches("[1-9][0-9]{0,8}")) {
      throw new IllegalArgumentException(
          key + " in the property group " + group + " must be a positive integer, not " + value);
    }
    return Long.parseLong(value);
  }
}
