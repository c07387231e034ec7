package tailrace.features;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.Map;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** One figure of one key over one window. */
public final class Feature {
  public String key;
  public String name;
  public BigDecimal value;
  public long windowStart;
  public long windowEnd;

  static final class FromSummary implements WindowFunction<Summary, Feature, String, TimeWindow> {
    private static final long serialVersionUID = 1L;

    @Override
    public void apply(
        String key, TimeWindow window, Iterable<Summary> summaries, Collector<Feature> out) {
      long seconds = (window.getEnd() - window.getStart()) / 1000;
      figures(summaries.iterator().next())
          .forEach(
              (name, value) -> {
                Feature feature = new Feature();
                feature.key = key;
                feature.name = name + "_" + seconds + "s";
                feature.value = value;
                feature.windowStart = window.getStart();
                feature.windowEnd = window.getEnd();
                out.collect(feature);
              });
    }

    private static Map<String, BigDecimal> figures(Summary summary) {
      BigDecimal count = BigDecimal.valueOf(summary.count);
      return Map.of(
          "count", count,
          "sum", summary.sum,
          "min", summary.min,
          "max", summary.max,
          "mean", summary.sum.divide(count, RoundingMode.HALF_EVEN));
    }
  }
}
