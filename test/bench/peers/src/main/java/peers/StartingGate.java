package peers;

import java.time.Duration;
import java.util.Map;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.processor.internals.DefaultKafkaClientSupplier;

/**
 * Keeps Kafka Streams from fetching until every thread has joined and opened its stores. The
 * benchmark's clock starts at the first fetch, and would otherwise count the second thread's join.
 */
final class StartingGate extends DefaultKafkaClientSupplier {
  private volatile boolean open;

  void openWhenBalanced(KafkaStreams streams) throws InterruptedException {
    while (streams.state() != KafkaStreams.State.RUNNING
        || streams.metadataForLocalThreads().stream().anyMatch(t -> t.activeTasks().isEmpty())) {
      if (!streams.state().isRunningOrRebalancing()) {
        throw new IllegalStateException("Kafka Streams is " + streams.state());
      }
      Thread.sleep(50);
    }
    open = true;
  }

  @Override
  public Consumer<byte[], byte[]> getConsumer(Map<String, Object> config) {
    return new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer()) {
      private boolean held;

      @Override
      public ConsumerRecords<byte[], byte[]> poll(Duration timeout) {
        if (!open) {
          pause(assignment());
          held = true;
        } else if (held) {
          resume(assignment());
          held = false;
        }
        return super.poll(timeout);
      }
    };
  }
}
