package tailrace.features;

import java.math.BigDecimal;
import org.apache.flink.api.common.functions.AggregateFunction;

/** What is kept of an open window. Snapshots store it, so keep the fields' names and types. */
public final class Summary {
  public long count;
  public BigDecimal sum = BigDecimal.ZERO;
  public BigDecimal min;
  public BigDecimal max;

  private Summary include(long moreCount, BigDecimal moreSum, BigDecimal low, BigDecimal high) {
    if (moreCount > 0) {
      min = count == 0 ? low : min.min(low);
      max = count == 0 ? high : max.max(high);
      sum = sum.add(moreSum);
      count += moreCount;
    }
    return this;
  }

  static final class Aggregate implements AggregateFunction<Signal, Summary, Summary> {
    private static final long serialVersionUID = 1L;

    @Override
    public Summary createAccumulator() {
      return new Summary();
    }

    @Override
    public Summary add(Signal signal, Summary summary) {
      return summary.include(1, signal.value, signal.value, signal.value);
    }

    @Override
    public Summary merge(Summary first, Summary second) {
      return first.include(second.count, second.sum, second.min, second.max);
    }

    @Override
    public Summary getResult(Summary summary) {
      return summary;
    }
  }
}
