package tailrace.features.kinesis;

import java.nio.charset.StandardCharsets;
import org.apache.flink.api.connector.source.SourceSplit;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/** How far a shard has been read. */
public final class ShardPosition implements SourceSplit {
  final String shardId;

  /** Of the last record read; empty before the first. */
  final String sequenceNumber;

  ShardPosition(String shardId, String sequenceNumber) {
    this.shardId = shardId;
    this.sequenceNumber = sequenceNumber;
  }

  @Override
  public String splitId() {
    return shardId;
  }

  /** Snapshots store this format. */
  static final class Serializer implements SimpleVersionedSerializer<ShardPosition> {
    @Override
    public int getVersion() {
      return 1;
    }

    @Override
    public byte[] serialize(ShardPosition position) {
      return (position.shardId + " " + position.sequenceNumber).getBytes(StandardCharsets.UTF_8);
    }

    @Override
    public ShardPosition deserialize(int version, byte[] bytes) {
      String[] parts = new String(bytes, StandardCharsets.UTF_8).split(" ", 2);
      return new ShardPosition(parts[0], parts[1]);
    }
  }
}
