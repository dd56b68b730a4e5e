//go:build real

package connections_test

import (
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func kafkaTLS(broker string) settings {
	return settings{"--brokers", broker, "--kafka-tls", "--kafka-tls-ca", certs.CA}
}

func sasl(mechanism string) settings {
	return settings{"--kafka-sasl", mechanism, "--kafka-user", user}
}

func TestKafkaConnections(t *testing.T) {
	t.Parallel()
	listeners := kafka.Nodes[0].Secure
	for name, s := range map[string]settings{
		"TLS":                    kafkaTLS(listeners.TLS),
		"client certificate":     kafkaTLS(listeners.MutualTLS).with("--kafka-tls-cert", certs.ClientCert, "--kafka-tls-key", certs.ClientKey),
		"PLAIN over TLS":         kafkaTLS(listeners.SASLOverTLS).with(sasl("plain")...).with("--kafka-password", kafkaPassword),
		"SCRAM-256, from a file": sasl("scram-sha-256").with("--brokers", listeners.SASL, "--kafka-password-file", secretFile(t, kafkaPassword)),
		"first seed broker down": {"--brokers", closedPort(t) + "," + kafka.Brokers()[0]},
		"SCRAM-512 over TLS, from the environment": {
			"SCORESTREAM_BROKERS=" + listeners.SASLOverTLS, "SCORESTREAM_KAFKA_TLS=true", "SCORESTREAM_KAFKA_TLS_CA=" + certs.CA,
			"SCORESTREAM_KAFKA_SASL=scram-sha-512", "SCORESTREAM_KAFKA_USER=" + user, "SCORESTREAM_KAFKA_PASSWORD=" + kafkaPassword,
		},
	} {
		parallel(t, name, func(t *testing.T) { works(t, s) })
	}
}

func TestKafkaMistakes(t *testing.T) {
	t.Parallel()
	listeners, closed := kafka.Nodes[0].Secure, closedPort(t)
	wrong := settings{"--brokers", listeners.SASL, "--kafka-password", wrongPassword}
	for name, c := range map[string]struct {
		settings settings
		words    []string
	}{
		"closed port":              {settings{"--brokers", closed}, []string{closed, "--brokers"}},
		"wrong PLAIN password":     {wrong.with(sasl("plain")...), []string{"Kafka", "password"}},
		"wrong SCRAM-256 password": {wrong.with(sasl("scram-sha-256")...), []string{"Kafka", "password"}},
		"wrong SCRAM-512 password": {wrong.with(sasl("scram-sha-512")...), []string{"Kafka", "password"}},
		"no SASL":                  {settings{"--brokers", listeners.SASL}, []string{listeners.SASL, "--kafka-sasl"}},
		"no TLS":                   {settings{"--brokers", listeners.TLS}, []string{listeners.TLS, "--kafka-tls"}},
		"no client certificate":    {kafkaTLS(listeners.MutualTLS), []string{listeners.MutualTLS, "certificate"}},
		"unknown authority": {
			settings{"--brokers", listeners.TLS, "--kafka-tls", "--kafka-tls-ca", strangerCA(t)}, []string{listeners.TLS, "certificate"},
		},
	} {
		parallel(t, name, func(t *testing.T) { refuses(t, c.settings, 1, c.words...) })
	}
}

func TestSendLogsInToKafka(t *testing.T) {
	t.Parallel()
	flags := kafkaTLS(kafka.Nodes[0].Secure.SASLOverTLS).with(sasl("scram-sha-512")...)
	for password, status := range map[string]int{kafkaPassword: 0, wrongPassword: 1} {
		cmd := binary.With("SCORESTREAM_KAFKA_PASSWORD=" + password).Command(settings{"send", "--namespace", "send", "-"}.with(flags...)...)
		cmd.Stdin = strings.NewReader(`{"type":"scan-updated","scan_id":"s1","total_rows_scanned":1}`)
		result, err := rig.Run(cmd, patience)
		must.Succeed(t, err)
		keepsSecrets(t, result.Stdout+result.Stderr)
		if result.Status != status || strings.Contains(result.Stderr, "password") != (status != 0) {
			t.Errorf("want exit status %d, and the password blamed only on failure; got %s", status, result)
		}
	}
}

func TestHelpShowsNoPasswordFromTheEnvironment(t *testing.T) {
	result, err := binary.With(
		"SCORESTREAM_KAFKA_PASSWORD="+kafkaPassword, "SCORESTREAM_REDIS_PASSWORD="+redisPassword,
		"SCORESTREAM_REDIS=redis://:"+wrongPassword+"@"+closedPort(t),
	).Run("run", "--help")
	must.Succeed(t, err)
	if !strings.Contains(result.Stdout, "--kafka-password-file") {
		t.Errorf("this is not the help: %s", result)
	}
	keepsSecrets(t, result.Stdout+result.Stderr)
}
