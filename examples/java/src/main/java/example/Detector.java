package example;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MappingIterator;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.cloudevents.CloudEvent;
import io.cloudevents.core.builder.CloudEventBuilder;
import io.cloudevents.jackson.JsonFormat;
import io.cloudevents.kafka.CloudEventSerializer;
import java.io.IOException;
import java.net.URI;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Publishes JSON Lines, of flat events or whole CloudEvents, from standard input. */
public final class Detector {
  private static final ObjectMapper JSON = new ObjectMapper();

  private Detector() {}

  /** Takes binary or structured, and then a transactional id to send all or nothing. */
  public static void main(String[] args) throws Exception {
    Properties config = new Properties();
    config.put("bootstrap.servers", Settings.BROKERS);
    config.put("key.serializer", StringSerializer.class);
    config.put("value.serializer", CloudEventSerializer.class);
    String mode = args.length > 0 ? args[0] : "binary";
    config.put(CloudEventSerializer.ENCODING_CONFIG, mode.toUpperCase(Locale.ROOT));
    config.put(CloudEventSerializer.EVENT_FORMAT_CONFIG, JsonFormat.CONTENT_TYPE);
    boolean transactional = args.length > 1;
    if (transactional) {
      config.put("transactional.id", args[1]);
    }

    try (Producer<String, CloudEvent> producer = new KafkaProducer<>(config)) {
      if (!transactional) {
        sendAll(producer);
        return;
      }
      producer.initTransactions();
      producer.beginTransaction();
      try {
        sendAll(producer);
      } catch (Exception e) {
        producer.abortTransaction();
        throw e;
      }
      producer.commitTransaction();
    }
  }

  private static void sendAll(Producer<String, CloudEvent> producer)
      throws IOException, InterruptedException, ExecutionException {
    List<Future<?>> sends = new ArrayList<>();
    try (MappingIterator<ObjectNode> in = JSON.readerFor(ObjectNode.class).readValues(System.in)) {
      while (in.hasNextValue()) {
        sends.add(producer.send(toRecord(in.nextValue())));
      }
    } finally {
      producer.flush();
    }
    for (Future<?> send : sends) {
      send.get();
    }
  }

  private static ProducerRecord<String, CloudEvent> toRecord(ObjectNode line) throws IOException {
    JsonNode data = line.has("specversion") ? line.required("data") : line;
    String type = line.remove("type").asText();
    OffsetDateTime time =
        line.has("time")
            ? OffsetDateTime.parse(line.remove("time").asText())
            : OffsetDateTime.now();
    CloudEvent event =
        CloudEventBuilder.v1()
            .withId(UUID.randomUUID().toString())
            .withSource(URI.create("/detectors/java"))
            .withType(type)
            .withTime(time)
            .withData("application/json", JSON.writeValueAsBytes(data))
            .build();
    String id = data.has("scan_id") ? "scan_id" : "change_id";
    String key = data.path(data.hasNonNull("target_id") ? "target_id" : id).asText();
    return new ProducerRecord<>(Settings.topic(type), key, event);
  }
}
