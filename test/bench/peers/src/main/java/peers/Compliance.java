package peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.util.ByteArrayBuilder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.OffsetDateTime;
import java.time.temporal.ChronoUnit;
import java.util.List;

/** What both peers share: reading events, merging them, and writing the score. */
final class Compliance {
  static final List<String> SEVERITIES = List.of("critical", "high", "medium");
  private static final long[] WEIGHT_HUNDREDTHS = {100, 75, 50};
  private static final JsonFactory JSON = new JsonFactory();

  private Compliance() {}

  /** Reads a structured CloudEvent. */
  static Event parse(byte[] value) {
    Event event = new Event();
    try (JsonParser in = JSON.createParser(value)) {
      in.nextToken();
      for (String name = in.nextFieldName(); name != null; name = in.nextFieldName()) {
        in.nextToken();
        switch (name) {
          case "type" -> event.review = in.getText().equals("review-status-changed");
          case "time" -> event.micros = micros(in.getText());
          case "data" -> parseData(in, event);
          default -> in.skipChildren();
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return event;
  }

  private static void parseData(JsonParser in, Event event) throws IOException {
    for (String name = in.nextFieldName(); name != null; name = in.nextFieldName()) {
      in.nextToken();
      switch (name) {
        case "scan_id" -> event.scanId = in.getText();
        case "violation_id" -> event.violationId = in.getText();
        case "rule_id" -> event.ruleId = in.getText();
        case "severity" -> event.severity = (byte) SEVERITIES.indexOf(in.getText());
        case "status" -> event.falsePositive = in.getText().equals("false_positive");
        case "total_rows_scanned" -> event.rows = in.getLongValue();
        case "version" -> event.version = in.getLongValue();
        default -> in.skipChildren();
      }
    }
  }

  // java.time's general parser is slow, so the usual form, UTC to the microsecond, is read here.
  private static long micros(String time) {
    if (time.length() != 27 || time.charAt(26) != 'Z') {
      return ChronoUnit.MICROS.between(Instant.EPOCH, OffsetDateTime.parse(time));
    }
    LocalDate day = LocalDate.of(digits(time, 0, 4), digits(time, 5, 7), digits(time, 8, 10));
    long minutes = (day.toEpochDay() * 24 + digits(time, 11, 13)) * 60 + digits(time, 14, 16);
    return (minutes * 60 + digits(time, 17, 19)) * 1_000_000 + digits(time, 20, 26);
  }

  private static int digits(String text, int from, int to) {
    return Integer.parseInt(text, from, to, 10);
  }

  /** Moves the scan's counts from a violation as it was to what the event made of it. */
  static void apply(Scan scan, Violation before, Violation after, Event event) {
    before.count(scan, -1);
    after.count(scan, 1);
    scan.rows = Math.max(scan.rows, event.rows);
    scan.revision++;
  }

  static byte[] key(String scanId) {
    return ("scan/" + scanId).getBytes(UTF_8);
  }

  /** Writes the scan's score-updated CloudEvent. */
  static byte[] render(String scanId, Scan scan) {
    ByteArrayBuilder bytes = new ByteArrayBuilder(640);
    try (JsonGenerator out = JSON.createGenerator(bytes)) {
      out.writeStartObject();
      out.writeStringField("specversion", "1.0");
      out.writeStringField("id", scanId + "@" + scan.revision);
      out.writeStringField("source", "peer");
      out.writeStringField("type", "score-updated");
      out.writeStringField("subject", "scan/" + scanId);
      out.writeStringField("time", Instant.now().toString());
      out.writeStringField("datacontenttype", "application/json");
      out.writeObjectFieldStart("data");
      out.writeStringField("kind", "compliance");
      out.writeStringField("scan_id", scanId);
      writeScore(out, scan);
      out.writeStringField("scan_status", "running");
      out.writeNumberField("revision", scan.revision);
      out.writeEndObject();
      out.writeEndObject();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return bytes.toByteArray();
  }

  private static void writeScore(JsonGenerator out, Scan scan) throws IOException {
    long weighted = 0;
    out.writeObjectFieldStart("violation_summary");
    for (int i = 0; i < scan.counted.length; i++) {
      out.writeNumberField(SEVERITIES.get(i), scan.counted[i]);
      weighted += scan.counted[i] * WEIGHT_HUNDREDTHS[i];
    }
    out.writeEndObject();
    out.writeNumberField("false_positives", scan.falsePositives);
    out.writeNumberField("weighted_violations", BigDecimal.valueOf(weighted, 2));
    if (scan.rows < 0) {
      out.writeNullField("compliance_score");
      out.writeNullField("total_rows_scanned");
      out.writeStringField("score_status", "unscored");
      out.writeStringField("color", "gray");
      return;
    }
    long clean = Math.max(0, scan.rows * 100 - weighted);
    long points = scan.rows == 0 ? 10_000 : (clean * 200 + scan.rows) / (scan.rows * 2);
    out.writeNumberField("compliance_score", BigDecimal.valueOf(points, 2));
    out.writeNumberField("total_rows_scanned", scan.rows);
    out.writeStringField(
        "score_status", points < 5_000 ? "critical" : points < 8_000 ? "warning" : "good");
    out.writeStringField("color", points < 5_000 ? "red" : points < 8_000 ? "yellow" : "green");
  }
}
