//go:build real

// Package connections_test runs the binary against servers that are set up as in production.
package connections_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const (
	patience = 30 * time.Second
	// saslSession is how long the broker lets a login last.
	saslSession = 3 * time.Second
)

// Every password holds the marker, which no escaping changes, so that a leak in any spelling is found.
const (
	marker           = "hunter2"
	user             = "scorer"
	kafkaPassword    = "kafka " + marker + "=/@"
	redisPassword    = "redis:" + marker + "/@%#, x"
	sentinelUser     = "watcher"
	sentinelPassword = "sentinel-" + marker
	wrongPassword    = "wrong-" + marker
	// tokenHeader starts every token: {"alg":"none"}.
	tokenHeader = "eyJhbGciOiJub25lIn0"
)

var (
	certs  *rig.Certs
	kafka  *rig.ApacheKafka
	redis  *rig.RedisServer
	binary rig.Binary
)

func TestMain(m *testing.M) {
	status, err := run(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

func run(m *testing.M) (int, error) {
	dir, err := os.MkdirTemp("", "scorestream-certs-")
	if err != nil {
		return 1, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if certs, err = rig.NewCerts(dir); err != nil {
		return 1, err
	}
	security := &rig.KafkaSecurity{Certs: certs, User: user, Password: kafkaPassword}
	stack, err := rig.StartStack(rig.KafkaOptions{
		Security: security, Properties: map[string]string{"connections.max.reauth.ms": fmt.Sprint(saslSession.Milliseconds())},
	})
	if err != nil {
		return 1, err
	}
	defer stack.Close()
	kafka, redis, binary = stack.Kafka, stack.Redis, stack.Binary
	return m.Run(), nil
}

// settings are flags, and NAME=value for the environment. What they leave out points at the open servers.
type settings []string

func (s settings) with(more ...string) settings { return slices.Concat(s, more) }

var namespaces atomic.Int32

func (s settings) command() (b rig.Binary, args []string, namespace string) {
	namespace = fmt.Sprint("connections", namespaces.Add(1))
	b = binary.With("SCORESTREAM_BROKERS="+kafka.Brokers()[0], "SCORESTREAM_REDIS="+redis.URL(), "SCORESTREAM_NAMESPACE="+namespace)
	args = []string{"run", "--partitions", "2"}
	for _, setting := range s {
		if strings.HasPrefix(setting, "SCORESTREAM_") {
			b = b.With(setting)
		} else {
			args = append(args, setting)
		}
	}
	return b, args, namespace
}

// works has the service score a workload, since being ready does not use every connection that it has.
func works(t *testing.T, s settings) {
	d := start(t, s)
	d.score()
	d.stop()
}

// refuses wants the service to end with the status, and with a single line that holds all the words.
func refuses(t *testing.T, s settings, status int, words ...string) {
	b, args, _ := s.command()
	service, err := b.Launch(args...)
	must.Succeed(t, err)
	defer service.Kill()
	result, err := service.Wait(patience)
	must.Succeed(t, err)
	keepsSecrets(t, service.Logs())
	if result.Status != status || result.Stdout != "" || strings.Count(result.Stderr, "\n") != 1 {
		t.Errorf("want exit status %d and one line on standard error, got %s", status, result)
	}
	t.Log(result.Stderr)
	for _, word := range words {
		if !strings.Contains(result.Stderr, word) {
			t.Errorf("the message lacks %q", word)
		}
	}
}

func keepsSecrets(t *testing.T, output string) {
	t.Helper()
	if strings.Contains(output, marker) || strings.Contains(output, tokenHeader) {
		t.Errorf("the output shows a secret:\n%s", output)
	}
}

// secretFile ends the secret with a line break, as echo and most editors do.
func secretFile(t *testing.T, secret string) string {
	path := filepath.Join(t.TempDir(), "secret")
	must.Succeed(t, os.WriteFile(path, []byte(secret+"\n"), 0o600))
	return path
}

func closedPort(t *testing.T) string {
	addr, err := rig.FreeAddr()
	must.Succeed(t, err)
	return addr
}

func strangerCA(t *testing.T) string {
	other, err := rig.NewCerts(t.TempDir())
	must.Succeed(t, err)
	return other.CA
}

func parallel(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		test(t)
	})
}
