package example;

/** Where the service is, from the variables that the service itself reads. */
final class Settings {
  static final String BROKERS =
      System.getenv().getOrDefault("SCORESTREAM_BROKERS", "127.0.0.1:9092");

  private Settings() {}

  static String topic(String name) {
    String namespace = System.getenv().getOrDefault("SCORESTREAM_NAMESPACE", "");
    return namespace.isEmpty() ? name : namespace + "." + name;
  }
}
