package tailrace.features.kinesis;

/** A Kinesis record and its place in the stream. */
public final class ShardRecord {
  public String shardId;
  public String sequenceNumber;

  /** When Kinesis stored it, in epoch milliseconds. */
  public long arrival;

  public byte[] data;
}
