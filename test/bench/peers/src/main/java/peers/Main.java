package peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;

/**
 * Runs one job after another in one JVM, so that later ones find the code compiled. A line on
 * standard input starts a job and the next line stops it. The answer, once it has stopped, is the
 * bytes of heap that the job held after a full collection.
 */
public final class Main {
  private Main() {}

  /** Takes the engine: streams-rocksdb, streams-memory or flink. */
  public static void main(String[] args) throws Exception {
    // The engines' own threads would otherwise keep a failed JVM alive.
    Thread.setDefaultUncaughtExceptionHandler(
        (thread, failure) -> {
          failure.printStackTrace();
          Runtime.getRuntime().halt(1);
        });
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line = in.readLine(); line != null; line = in.readLine()) {
      final AutoCloseable running = start(args[0], Job.parse(line));
      if (in.readLine() == null) {
        break;
      }
      System.gc();
      long heap = ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
      running.close();
      System.gc(); // The next job does not pay for this one's garbage.
      System.out.println(heap);
    }
    Runtime.getRuntime().halt(0);
  }

  private static AutoCloseable start(String engine, Job job) throws Exception {
    return switch (engine) {
      case "streams-rocksdb" -> StreamsPeer.start(job, true);
      case "streams-memory" -> StreamsPeer.start(job, false);
      case "flink" -> FlinkPeer.start(job);
      default -> throw new IllegalArgumentException("unknown engine " + engine);
    };
  }
}
