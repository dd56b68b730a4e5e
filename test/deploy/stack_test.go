//go:build real

package deploy_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/types"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// TestComposeStack runs the programs inside the images as plain processes, each with its settings from the Compose file.
func TestComposeStack(t *testing.T) {
	t.Parallel()
	project, p := loadCompose(t, "*", "RULES_FILE=./internal/dev/demo/rules.yaml"), places{}
	startComposeRedis(t, project.Services["redis"], p)
	startComposeKafka(t, project.Services["kafka"], p)
	service := runComposeService(t, project, p)
	prometheus := startComposePrometheus(t, project.Services["prometheus"], p)

	// A client on the host comes in by the other listener.
	output(t, binary.Command("status", "--brokers", p["127.0.0.1:9092"], "--redis", "redis://"+p["127.0.0.1:6379"]))
	for _, query := range append(dashboardQueries(t), loadManifests(t).scaling.Spec.Triggers[0].Metadata.Query) {
		must.Succeed(t, prometheus.Await(patience, func() error { return hasData(prometheus, query) }))
	}
	stopCleanly(t, service)
}

func awaitHealthy(t *testing.T, process *rig.Process, test func() *exec.Cmd) {
	t.Helper()
	must.Succeed(t, process.Await(patience, func() error {
		_, err := rig.Output(test(), patience)
		return err
	}))
}

func startComposeRedis(t *testing.T, service types.ServiceConfig, p places) {
	t.Helper()
	addr := p.free(t, "redis:6379", "127.0.0.1:6379")
	host, port, _ := net.SplitHostPort(addr)
	inside := places{"127.0.0.1:6379": addr, service.Volumes[0].Target: t.TempDir()}
	argv := append(inside.move(t, service.Command...), "--bind", host, "--port", port)
	test := inside.move(t, service.HealthCheck.Test[1:]...)
	awaitHealthy(t, start(t, exec.Command(argv[0], argv[1:]...)), func() *exec.Cmd { return exec.Command(test[0], test[1:]...) })
	for setting, want := range map[string]string{"appendonly": "yes", "maxmemory-policy": "noeviction"} {
		if got := output(t, exec.Command("redis-cli", "-h", host, "-p", port, "config", "get", setting)); got != setting+"\n"+want+"\n" {
			t.Errorf("Redis has %q, want %s", got, want)
		}
	}
}

// startComposeKafka does as the image's launch script: the broker's own wrapper class turns
// the environment into server.properties and formats the storage.
func startComposeKafka(t *testing.T, service types.ServiceConfig, p places) {
	t.Helper()
	classPath, err := rig.Jars("kafka", "test/kafka/pom.xml")
	must.Succeed(t, err)
	_, version, _ := strings.Cut(service.Image, ":")
	if jars, _ := filepath.Glob(classPath + "-" + version + ".jar"); len(jars) == 0 {
		t.Fatalf("the image is %s, but test/kafka/pom.xml has another version", service.Image)
	}
	config, empty := t.TempDir(), t.TempDir()
	java := func(args ...string) *exec.Cmd {
		options := []string{"-Djava.io.tmpdir=" + config, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classPath}
		return exec.Command("java", slices.Concat(rig.QuickJVM, options, args)...)
	}
	p.free(t, ":9092", "127.0.0.1:9092")
	p.free(t, ":19092", "kafka:19092")
	p.free(t, "localhost:9093")
	p[service.Volumes[0].Target] = t.TempDir()

	setup := java("kafka.docker.KafkaDockerWrapper", "setup", "--default-configs-dir", empty, "--mounted-configs-dir", empty, "--final-configs-dir", config)
	setup.Env = p.move(t, environment(service)...)
	output(t, setup)
	broker := start(t, java("kafka.Kafka", filepath.Join(config, "server.properties")))

	if script := service.HealthCheck.Test[1]; script != "/opt/kafka/bin/kafka-topics.sh" {
		t.Fatalf("the health check runs %s, whose class this test does not know", script)
	}
	test := append([]string{"org.apache.kafka.tools.TopicCommand"}, p.move(t, service.HealthCheck.Test[2:]...)...)
	awaitHealthy(t, broker, func() *exec.Cmd { return java(test...) })
}

func startComposePrometheus(t *testing.T, service types.ServiceConfig, p places) *rig.Service {
	t.Helper()
	addr, dir := p.free(t, "127.0.0.1:9090", "prometheus:9090"), t.TempDir()
	p.free(t, "notify:8080")
	must.Succeed(t, os.CopyFS(dir, os.DirFS(service.Volumes[0].Source)))
	config := filepath.Join(dir, "prometheus.yml")
	must.Succeed(t, os.WriteFile(config, []byte(p.move(t, read(t, "deploy/prometheus/prometheus.yml"))[0]), 0o600))
	process := start(t, exec.Command("prometheus", "--config.file", config, "--storage.tsdb.path", t.TempDir(), "--web.listen-address", addr))

	// It is asked where Grafana would ask it.
	source := matches(`url: (\S+)`, read(t, "deploy/grafana/datasource.yaml"))
	prometheus := &rig.Service{Process: process, URL: p.move(t, source...)[0]}
	test := p.move(t, service.HealthCheck.Test...)
	must.Succeed(t, process.Await(patience, func() error {
		code, _, err := prometheus.Get(strings.TrimPrefix(test[len(test)-1], prometheus.URL))
		if err == nil && code != http.StatusOK {
			err = fmt.Errorf("the health check gets %d", code)
		}
		return err
	}))
	return prometheus
}

// dashboardQueries returns the panels' queries, with Grafana's variables filled in.
func dashboardQueries(t *testing.T) (queries []string) {
	t.Helper()
	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	must.Succeed(t, json.Unmarshal([]byte(read(t, "deploy/grafana/dashboard.json")), &dashboard))
	variables := strings.NewReplacer("$job", ".*", "$namespace", ".*", "$__rate_interval", "1m", "$__range", "1h")
	for _, panel := range dashboard.Panels {
		if len(panel.Targets) == 0 {
			t.Errorf("the panel %q has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, variables.Replace(target.Expr))
		}
	}
	if len(queries) == 0 {
		t.Error("the dashboard is empty")
	}
	return queries
}

func hasData(prometheus *rig.Service, query string) error {
	code, body, err := prometheus.Get("/api/v1/query?query=" + url.QueryEscape(query))
	switch text := string(body); {
	case err != nil:
		return err
	case code != http.StatusOK:
		return rig.Permanent(fmt.Errorf("%s: %s", query, text))
	case !strings.Contains(text, `"value":`), strings.Contains(text, `"NaN"`):
		return fmt.Errorf("%s has no data: %s", query, text)
	}
	return nil
}
