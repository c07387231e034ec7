package tailrace.features;

import java.io.IOException;
import java.io.Serializable;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.dynamodb.DynamoDbClient;
import software.amazon.awssdk.services.dynamodb.model.ConditionalCheckFailedException;
import software.amazon.awssdk.services.dynamodb.model.PutItemRequest;

/**
 * Puts items at least once, in any order: a checkpoint waits for every write before it. Items go
 * singly because a batch cannot carry conditions.
 */
final class DynamoDbSink<T> implements Sink<T> {
  private static final long serialVersionUID = 1L;
  private static final int MAX_IN_FLIGHT = 16;

  interface ToRequest<T> extends Serializable {
    PutItemRequest apply(T element);
  }

  private final String region;
  private final ToRequest<T> toRequest;

  DynamoDbSink(String region, ToRequest<T> toRequest) {
    this.region = region;
    this.toRequest = toRequest;
  }

  @Override
  @SuppressWarnings("deprecation") // Flink 1.20 still leaves this overload abstract.
  public SinkWriter<T> createWriter(InitContext context) {
    return new Writer();
  }

  private final class Writer implements SinkWriter<T> {
    private final DynamoDbClient client =
        DynamoDbClient.builder().region(Region.of(region)).build();
    private final ExecutorService threads = Executors.newFixedThreadPool(MAX_IN_FLIGHT);
    private final Queue<Future<?>> inFlight = new ArrayDeque<>();

    @Override
    public void write(T element, Context context) throws IOException, InterruptedException {
      awaitUntilAtMost(MAX_IN_FLIGHT - 1);
      PutItemRequest request = toRequest.apply(element);
      inFlight.add(threads.submit(() -> client.putItem(request)));
    }

    @Override
    public void flush(boolean endOfInput) throws IOException, InterruptedException {
      awaitUntilAtMost(0);
    }

    @Override
    public void close() {
      threads.shutdownNow();
      client.close();
    }

    private void awaitUntilAtMost(int count) throws IOException, InterruptedException {
      while (inFlight.size() > count) {
        try {
          inFlight.remove().get();
        } catch (ExecutionException error) {
          if (!(error.getCause() instanceof ConditionalCheckFailedException)) {
            throw new IOException("Could not write to DynamoDB", error.getCause());
          }
        }
      }
    }
  }
}
