package peers;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.ExecutionOptions;
import org.apache.flink.configuration.JobManagerOptions;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.configuration.StateBackendOptions;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.sink.KafkaSinkBuilder;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.KafkaSourceBuilder;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.core.execution.CheckpointingMode;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.kafka.clients.producer.ProducerRecord;

/** The job in Flink, on a local cluster with its state on the heap. */
final class FlinkPeer {
  private FlinkPeer() {}

  static AutoCloseable start(Job job) throws Exception {
    StreamExecutionEnvironment env =
        StreamExecutionEnvironment.createLocalEnvironment(job.threads(), config(job));
    env.fromSource(source(job), WatermarkStrategy.noWatermarks(), "events")
        .keyBy(event -> event.scanId)
        .process(new Scorer(job.mergeMillis()))
        .sinkTo(sink(job));
    JobClient client = env.executeAsync("compliance");
    return () -> {
      client.cancel().get();
      client.getJobExecutionResult().exceptionally(cancelled -> null).get();
    };
  }

  private static Configuration config(Job job) {
    return new Configuration()
        .set(StateBackendOptions.STATE_BACKEND, "hashmap")
        .set(CheckpointingOptions.CHECKPOINTING_INTERVAL, Duration.ofMillis(Job.COMMIT_MILLIS))
        .set(CheckpointingOptions.CHECKPOINTING_CONSISTENCY_MODE, CheckpointingMode.AT_LEAST_ONCE)
        .set(CheckpointingOptions.CHECKPOINTS_DIRECTORY, "file://" + job.directory())
        .set(ExecutionOptions.BUFFER_TIMEOUT, Duration.ofMillis(job.mergeMillis() > 0 ? 20 : 1))
        .set(PipelineOptions.OBJECT_REUSE, true)
        .set(PipelineOptions.GENERIC_TYPES, false)
        .set(JobManagerOptions.BIND_HOST, "127.0.0.1")
        .set(RestOptions.BIND_ADDRESS, "127.0.0.1");
  }

  private static KafkaSource<Event> source(Job job) {
    KafkaSourceBuilder<Event> source =
        KafkaSource.<Event>builder()
            .setBootstrapServers(job.brokers())
            .setGroupId(job.group())
            .setTopics(job.inputs())
            .setStartingOffsets(OffsetsInitializer.earliest())
            .setValueOnlyDeserializer(new Parser());
    job.consumer().forEach(source::setProperty);
    return source.build();
  }

  private static KafkaSink<Tuple2<byte[], byte[]>> sink(Job job) {
    String topic = job.scores();
    KafkaRecordSerializationSchema<Tuple2<byte[], byte[]>> records =
        (score, context, timestamp) -> new ProducerRecord<>(topic, score.f0, score.f1);
    KafkaSinkBuilder<Tuple2<byte[], byte[]>> sink =
        KafkaSink.<Tuple2<byte[], byte[]>>builder()
            .setBootstrapServers(job.brokers())
            .setDeliveryGuarantee(DeliveryGuarantee.AT_LEAST_ONCE)
            .setRecordSerializer(records);
    job.producer().forEach(sink::setProperty);
    return sink.build();
  }

  private static final class Parser extends AbstractDeserializationSchema<Event> {
    private static final long serialVersionUID = 1;

    @Override
    public Event deserialize(byte[] value) {
      return Compliance.parse(value);
    }
  }

  /** Merges events. A scan's first change sets a timer, which publishes it. */
  private static final class Scorer
      extends KeyedProcessFunction<String, Event, Tuple2<byte[], byte[]>> {
    private static final long serialVersionUID = 1;
    private final long mergeMillis;
    // As bytes, violations are smaller and quicker to checkpoint than as objects.
    private transient MapState<String, byte[]> violations;
    private transient ValueState<Scan> scans;

    Scorer(long mergeMillis) {
      this.mergeMillis = mergeMillis;
    }

    @Override
    public void open(OpenContext context) {
      violations =
          getRuntimeContext()
              .getMapState(new MapStateDescriptor<>("violations", String.class, byte[].class));
      scans = getRuntimeContext().getState(new ValueStateDescriptor<>("scans", Scan.class));
    }

    @Override
    public void processElement(Event event, Context context, Collector<Tuple2<byte[], byte[]>> out)
        throws Exception {
      Violation before = Violation.decode(violations.get(event.violationId));
      Violation after = before.with(event);
      if (after == null) {
        return;
      }
      Scan scan = scans.value();
      if (scan == null) {
        scan = new Scan();
      }
      Compliance.apply(scan, before, after, event);
      violations.put(event.violationId, after.encode());
      if (mergeMillis == 0) {
        out.collect(score(event.scanId, scan));
      } else if (!scan.due) {
        scan.due = true;
        // Timers on common ticks fire together, under one wake-up.
        long tick = context.timerService().currentProcessingTime() / mergeMillis + 1;
        context.timerService().registerProcessingTimeTimer(tick * mergeMillis);
      }
      scans.update(scan);
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Tuple2<byte[], byte[]>> out)
        throws Exception {
      Scan scan = scans.value();
      scan.due = false;
      scans.update(scan);
      out.collect(score(context.getCurrentKey(), scan));
    }

    private static Tuple2<byte[], byte[]> score(String scanId, Scan scan) {
      return Tuple2.of(Compliance.key(scanId), Compliance.render(scanId, scan));
    }
  }
}
