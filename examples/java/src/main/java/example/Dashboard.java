package example;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.cloudevents.CloudEvent;
import io.cloudevents.kafka.CloudEventDeserializer;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.StringDeserializer;

/** Prints every current score, and then each new one: its key, a tab and its JSON. */
public final class Dashboard {
  private Dashboard() {}

  /** Runs until it is stopped. Takes target-score-updated for targets and roll-ups. */
  public static void main(String[] args) throws IOException {
    Properties config = new Properties();
    config.put("bootstrap.servers", Settings.BROKERS);
    config.put("key.deserializer", StringDeserializer.class);
    config.put("value.deserializer", CloudEventDeserializer.class);
    // The topic is compacted, so reading it from the start gives the whole picture.
    config.put("group.id", "dashboard-" + UUID.randomUUID());
    config.put("auto.offset.reset", "earliest");
    config.put("enable.auto.commit", false);

    ObjectMapper json = new ObjectMapper();
    PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    Map<String, Long> revisions = new HashMap<>();
    try (Consumer<String, CloudEvent> consumer = new KafkaConsumer<>(config)) {
      consumer.subscribe(List.of(Settings.topic(args.length > 0 ? args[0] : "score-updated")));
      while (true) {
        for (ConsumerRecord<String, CloudEvent> record : consumer.poll(Duration.ofSeconds(1))) {
          CloudEvent event = record.value();
          if (event == null) { // the score was deleted
            revisions.remove(record.key());
            continue;
          }
          JsonNode score = json.readTree(event.getData().toBytes());
          long revision = score.get("revision").asLong();
          // An event may come twice or late: only a higher revision is news.
          if (revision > revisions.getOrDefault(event.getSubject(), 0L)) {
            revisions.put(event.getSubject(), revision);
            out.println(event.getSubject() + "\t" + score);
          }
        }
      }
    }
  }
}
