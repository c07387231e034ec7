package tailrace.features.kinesis;

import java.util.List;
import software.amazon.awssdk.services.kinesis.model.ExpiredIteratorException;
import software.amazon.awssdk.services.kinesis.model.GetRecordsResponse;
import software.amazon.awssdk.services.kinesis.model.ProvisionedThroughputExceededException;
import software.amazon.awssdk.services.kinesis.model.Record;

/** The outcome of one poll of a shard, and the start of the next. Never modified once returned. */
final class ShardCursor {
  // A shard allows five polls a second, shared with every other consumer.
  private static final long BUSY_PAUSE_MS = 250;
  private static final long QUIET_PAUSE_MS = 1000;

  ShardPosition position;
  List<Record> records = List.of();

  /** The arrival time up to which the shard has been read; 0 until known. */
  long readUpTo;

  long pauseMs;

  /** Null until the shard has ended and its children are known. */
  List<String> children;

  private String iterator;

  ShardCursor(ShardPosition position, long readUpTo) {
    this.position = position;
    this.readUpTo = readUpTo;
  }

  ShardCursor poll(KinesisStream stream) {
    ShardCursor next = new ShardCursor(position, readUpTo);
    next.pauseMs = QUIET_PAUSE_MS;
    try {
      String from = iterator == null ? stream.iteratorAfter(position) : iterator;
      long askedAt = System.currentTimeMillis();
      next.advance(stream.records(from), askedAt);
    } catch (ExpiredIteratorException | ProvisionedThroughputExceededException passing) {
      // The next poll gets a new iterator for the same position.
      return next;
    }
    if (next.iterator == null) {
      next.children = stream.childrenOf(position.shardId);
    }
    return next;
  }

  private void advance(GetRecordsResponse response, long askedAt) {
    records = response.records();
    iterator = response.nextShardIterator();
    boolean caughtUp = Long.valueOf(0).equals(response.millisBehindLatest());
    if (!records.isEmpty()) {
      Record last = records.get(records.size() - 1);
      position = new ShardPosition(position.shardId, last.sequenceNumber());
      readUpTo = Math.max(readUpTo, last.approximateArrivalTimestamp().toEpochMilli());
    } else if (caughtUp && iterator != null) {
      // Not so at the end of a closed shard, whose children may hold records of any later time.
      readUpTo = Math.max(readUpTo, askedAt);
    }
    pauseMs = records.isEmpty() && caughtUp ? QUIET_PAUSE_MS : BUSY_PAUSE_MS;
  }
}
