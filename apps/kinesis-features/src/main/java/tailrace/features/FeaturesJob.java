package tailrace.features;

import com.amazonaws.services.kinesisanalytics.runtime.KinesisAnalyticsRuntime;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import tailrace.features.kinesis.KinesisSource;
import tailrace.features.kinesis.ShardRecord;

/**
 * Reads signals from Kinesis and keeps each key's features of its newest window in DynamoDB.
 *
 * <p>Snapshots find state by the operators' uids, so changing one discards that operator's state.
 */
public final class FeaturesJob {
  private FeaturesJob() {}

  /** Outside the service, APPLICATION_PROPERTIES names a file of property groups. */
  public static void main(String[] args) throws Exception {
    String file = System.getenv("APPLICATION_PROPERTIES");
    Settings settings =
        new Settings(
            file != null
                ? KinesisAnalyticsRuntime.getApplicationProperties(file)
                : KinesisAnalyticsRuntime.getApplicationProperties());
    StreamExecutionEnvironment env = StreamExecutionEnvironment.getExecutionEnvironment();
    define(env, settings);
    env.execute("kinesis-features");
  }

  private static void define(StreamExecutionEnvironment env, Settings settings) {
    DataStream<ShardRecord> records =
        env.fromSource(
                new KinesisSource(settings.region, settings.stream, settings.maxDelay),
                WatermarkStrategy.noWatermarks(),
                "read")
            .uid("read");
    SingleOutputStreamOperator<Signal> signals =
        records.process(new ParseSignals(settings.maxDelay)).name("parse").uid("parse");
    signals
        .keyBy(signal -> signal.key)
        .window(new SignalWindows(settings.window))
        .aggregate(new Summary.Aggregate(), new Feature.FromSummary())
        .name("summarize")
        .uid("summarize")
        .sinkTo(new DynamoDbSink<>(settings.region, Items.features(settings)))
        .name("write-features")
        .uid("write-features");
    signals
        .getSideOutput(ParseSignals.REJECTED)
        .sinkTo(new DynamoDbSink<>(settings.region, Items.rejections(settings)))
        .name("write-rejections")
        .uid("write-rejections");
  }
}
