package tailrace.features;

import java.time.Duration;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.metrics.Counter;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;
import tailrace.features.kinesis.ShardRecord;

/** Counts a bad record and sets it aside. Throwing would meet it again after every restart. */
final class ParseSignals extends ProcessFunction<ShardRecord, Signal> {
  static final OutputTag<Rejection> REJECTED =
      new OutputTag<>("rejected", Types.POJO(Rejection.class));

  private static final long serialVersionUID = 1L;

  private final Duration maxDelay;
  private transient Counter rejected;

  ParseSignals(Duration maxDelay) {
    this.maxDelay = maxDelay;
  }

  @Override
  public void open(OpenContext context) {
    // The service publishes the metrics of this group to CloudWatch.
    rejected =
        getRuntimeContext()
            .getMetricGroup()
            .addGroup("kinesisanalytics")
            .counter("rejectedRecords");
  }

  @Override
  public void processElement(ShardRecord record, Context context, Collector<Signal> out) {
    try {
      Signal signal = SignalParser.parse(record, maxDelay);
      if (signal.timestamp > context.timerService().currentWatermark()) {
        out.collect(signal);
      } else {
        // The window would drop it silently. Only a clock that is seconds off leads here.
        reject(record, "read after its window may have closed", context);
      }
    } catch (SignalParser.BadRecordException error) {
      reject(record, error.getMessage(), context);
    }
  }

  private void reject(ShardRecord record, String reason, Context context) {
    Rejection rejection = new Rejection();
    rejection.record = record;
    rejection.reason = reason;
    rejected.inc();
    context.output(REJECTED, rejection);
  }
}
