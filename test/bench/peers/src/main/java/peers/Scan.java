package peers;

import java.nio.ByteBuffer;

/** A scan's running counts. The public fields let Flink use its POJO serializer, not Kryo. */
public final class Scan {
  public long[] counted = new long[Compliance.SEVERITIES.size()];
  public long falsePositives;
  public long rows = -1;

  /** Rises with every change. */
  public long revision;

  /** Whether a score is already due to be published. */
  public boolean due;

  static Scan decode(byte[] stored) {
    Scan scan = new Scan();
    if (stored != null) {
      ByteBuffer in = ByteBuffer.wrap(stored);
      for (int i = 0; i < scan.counted.length; i++) {
        scan.counted[i] = in.getLong();
      }
      scan.falsePositives = in.getLong();
      scan.rows = in.getLong();
      scan.revision = in.getLong();
    }
    return scan;
  }

  byte[] encode() {
    ByteBuffer out = ByteBuffer.allocate((counted.length + 3) * Long.BYTES);
    for (long count : counted) {
      out.putLong(count);
    }
    return out.putLong(falsePositives).putLong(rows).putLong(revision).array();
  }
}
