package peers;

import java.util.List;
import java.util.Map;

/**
 * The settings of one run.
 *
 * @param mergeMillis how long changes to a scan gather into one score; 0 publishes each at once
 */
record Job(
    String brokers,
    String group,
    List<String> inputs,
    String scores,
    int threads,
    long mergeMillis,
    String directory) {

  /** The time between Kafka Streams' commits, and between Flink's checkpoints. */
  static final long COMMIT_MILLIS = 5_000;

  static Job parse(String line) {
    String[] f = line.split("\t");
    return new Job(
        f[0], f[1], List.of(f[2], f[3]), f[4], Integer.parseInt(f[5]), Long.parseLong(f[6]), f[7]);
  }

  Map<String, String> consumer() {
    return Map.of(
        "isolation.level", "read_committed",
        "max.poll.records", "5000",
        "max.partition.fetch.bytes", "2097152",
        "receive.buffer.bytes", "-1",
        // A long wait on the drained partitions would hold up the fetch for the busy ones.
        "fetch.max.wait.ms", "10");
  }

  Map<String, String> producer() {
    return Map.of(
        "acks", "all",
        "batch.size", mergeMillis == 0 ? "16384" : "262144",
        "linger.ms", mergeMillis == 0 ? "0" : "20",
        "send.buffer.bytes", "-1");
  }
}
