package peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;

/** A violation's latest detection and latest review, read and written in their stored form. */
final class Violation {
  // The detection and the review each hold a state, a version and a time.
  private static final int DETECTION = 0;
  private static final int REVIEW = 17;
  private static final int VERSION = 1;
  private static final int TIME = 9;
  private static final int SEVERITY = 34;
  private static final int RULE = 35;

  private static final byte ABSENT = 0;
  private static final byte COUNTED = 1;
  private static final byte FALSE_POSITIVE = 2;

  private static final Violation UNKNOWN = new Violation(ByteBuffer.allocate(RULE));

  private final ByteBuffer stored;

  private Violation(ByteBuffer stored) {
    this.stored = stored;
  }

  static Violation decode(byte[] stored) {
    return stored == null ? UNKNOWN : new Violation(ByteBuffer.wrap(stored));
  }

  byte[] encode() {
    return stored.array();
  }

  /** Returns the violation with the event applied, or null if the event is not the latest. */
  Violation with(Event event) {
    int part = event.review ? REVIEW : DETECTION;
    long version = stored.getLong(part + VERSION);
    boolean later =
        event.version == version
            ? event.micros > stored.getLong(part + TIME)
            : event.version > version;
    if (stored.get(part) != ABSENT && !later) {
      return null;
    }
    ByteBuffer next;
    if (event.review) {
      next = ByteBuffer.wrap(stored.array().clone());
    } else {
      byte[] rule = event.ruleId.getBytes(UTF_8);
      next = ByteBuffer.allocate(RULE + rule.length);
      next.put(stored.array(), 0, SEVERITY).put(event.severity).put(rule);
    }
    next.put(part, event.falsePositive ? FALSE_POSITIVE : COUNTED);
    next.putLong(part + VERSION, event.version).putLong(part + TIME, event.micros);
    return new Violation(next);
  }

  /** Adds the violation to its scan's counts, or takes it out with -1. */
  void count(Scan scan, int by) {
    if (stored.get(DETECTION) == ABSENT) {
      return; // An early review waits for its violation.
    }
    if (stored.get(stored.get(REVIEW) == ABSENT ? DETECTION : REVIEW) == FALSE_POSITIVE) {
      scan.falsePositives += by;
    } else {
      scan.counted[stored.get(SEVERITY)] += by;
    }
  }
}
