package peers;

import java.time.Duration;
import java.util.HashSet;
import java.util.Properties;
import java.util.Set;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.StoreBuilder;
import org.apache.kafka.streams.state.Stores;

/** The job in Kafka Streams. The inputs are co-partitioned by scan, so nothing is repartitioned. */
final class StreamsPeer {
  private StreamsPeer() {}

  static AutoCloseable start(Job job, boolean rocks) throws InterruptedException {
    StoreBuilder<?> violations = store("violations", rocks);
    // Few violations are written twice, so over a store in memory their cache is only a cost.
    if (rocks) {
      violations.withCachingEnabled();
    }
    Topology topology =
        new Topology()
            .addSource("events", job.inputs().toArray(String[]::new))
            .addProcessor("score", () -> new Scorer(job.mergeMillis()), "events")
            .addStateStore(violations, "score")
            .addStateStore(store("scans", rocks).withCachingEnabled(), "score")
            .addSink("scores", job.scores(), "score");
    StartingGate gate = new StartingGate();
    KafkaStreams streams = new KafkaStreams(topology, config(job), gate);
    streams.start();
    gate.openWhenBalanced(streams);
    return streams::close;
  }

  private static StoreBuilder<?> store(String name, boolean rocks) {
    return Stores.keyValueStoreBuilder(
        rocks ? Stores.persistentKeyValueStore(name) : Stores.inMemoryKeyValueStore(name),
        Serdes.String(),
        Serdes.ByteArray());
  }

  private static Properties config(Job job) {
    Properties config = new Properties();
    config.put(StreamsConfig.APPLICATION_ID_CONFIG, job.group());
    config.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, job.brokers());
    config.put(StreamsConfig.STATE_DIR_CONFIG, job.directory());
    config.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.ByteArraySerde.class);
    config.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.ByteArraySerde.class);
    config.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.AT_LEAST_ONCE);
    config.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, Job.COMMIT_MILLIS);
    config.put(StreamsConfig.NUM_STREAM_THREADS_CONFIG, job.threads());
    config.put(StreamsConfig.STATESTORE_CACHE_MAX_BYTES_CONFIG, 64L << 20);
    // The merge does not depend on order, so no task waits to line up its inputs by time.
    config.put(StreamsConfig.MAX_TASK_IDLE_MS_CONFIG, StreamsConfig.MAX_TASK_IDLE_MS_DISABLED);
    config.put(StreamsConfig.POLL_MS_CONFIG, 10);
    config.put(StreamsConfig.consumerPrefix("heartbeat.interval.ms"), 500);
    job.consumer().forEach((name, value) -> config.put(StreamsConfig.consumerPrefix(name), value));
    job.producer().forEach((name, value) -> config.put(StreamsConfig.producerPrefix(name), value));
    return config;
  }

  /**
   * Merges events, and publishes the changed scans on a timer. Leaving that to the cache would take
   * a commit, and with it a flush of every store, for each round of scores.
   */
  private static final class Scorer implements Processor<byte[], byte[], byte[], byte[]> {
    private final long mergeMillis;
    private final Set<String> due = new HashSet<>();
    private ProcessorContext<byte[], byte[]> context;
    private KeyValueStore<String, byte[]> violations;
    private KeyValueStore<String, byte[]> scans;

    Scorer(long mergeMillis) {
      this.mergeMillis = mergeMillis;
    }

    @Override
    public void init(ProcessorContext<byte[], byte[]> context) {
      this.context = context;
      violations = context.getStateStore("violations");
      scans = context.getStateStore("scans");
      // A crash can lose scores that were due, so a restored task publishes all of its scans.
      try (KeyValueIterator<String, byte[]> restored = scans.all()) {
        restored.forEachRemaining(scan -> due.add(scan.key));
      }
      Duration every = Duration.ofMillis(mergeMillis > 0 ? mergeMillis : Job.COMMIT_MILLIS);
      context.schedule(every, PunctuationType.WALL_CLOCK_TIME, now -> publishDue());
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
      Event event = Compliance.parse(record.value());
      String key = event.scanId + '\0' + event.violationId;
      Violation before = Violation.decode(violations.get(key));
      Violation after = before.with(event);
      if (after == null) {
        return;
      }
      Scan scan = Scan.decode(scans.get(event.scanId));
      Compliance.apply(scan, before, after, event);
      violations.put(key, after.encode());
      scans.put(event.scanId, scan.encode());
      if (mergeMillis == 0) {
        publish(event.scanId, scan);
      } else {
        due.add(event.scanId);
      }
    }

    private void publishDue() {
      due.forEach(scanId -> publish(scanId, Scan.decode(scans.get(scanId))));
      due.clear();
    }

    private void publish(String scanId, Scan scan) {
      byte[] score = Compliance.render(scanId, scan);
      context.forward(new Record<>(Compliance.key(scanId), score, context.currentSystemTimeMs()));
    }
  }
}
