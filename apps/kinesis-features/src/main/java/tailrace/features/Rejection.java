package tailrace.features;

import tailrace.features.kinesis.ShardRecord;

/** A record that is no usable signal, and why. */
public final class Rejection {
  public ShardRecord record;
  public String reason;
}
