package tailrace.features;

import java.time.Duration;
import java.util.Collection;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowStagger;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;

/**
 * Tumbling windows on a signal's own timestamp. Assigning timestamps the usual way would replace
 * the source's watermarks, which keep moving while the stream is quiet.
 */
final class SignalWindows extends TumblingEventTimeWindows {
  private static final long serialVersionUID = 1L;

  SignalWindows(Duration size) {
    super(size.toMillis(), 0, WindowStagger.ALIGNED);
  }

  @Override
  public Collection<TimeWindow> assignWindows(
      Object signal, long arrival, WindowAssignerContext context) {
    return super.assignWindows(signal, ((Signal) signal).timestamp, context);
  }
}
