package tailrace.features;

import java.math.BigDecimal;

/** One measurement of a key. Decimals add exactly, so a sum does not depend on their order. */
public final class Signal {
  public String key;
  public BigDecimal value;
  public long timestamp;
}
