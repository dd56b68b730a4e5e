package peers;

/** A detection or a review. The public fields let Flink use its POJO serializer, not Kryo. */
public final class Event {
  public String scanId;
  public String violationId;
  public String ruleId = "";
  public boolean review;
  public boolean falsePositive;
  public byte severity;
  public long rows = -1;
  public long version;
  public long micros;
}
