package deploy_test

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

const notifyOverlay = "deploy/kubernetes/notify"

// runNotifier starts it with a copy of its configuration that names a stand-in for Alertmanager, and waits until that hears of a change.
func runNotifier(t *testing.T, c container, args []string, config string) {
	t.Helper()
	var heard atomic.Bool
	alertmanager := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.Contains(string(body), `"alertname":"RiskyChange"`) {
			heard.Store(true)
		}
	}))
	t.Cleanup(alertmanager.Close)
	dir, inside := t.TempDir(), c.variable("SCORESTREAM_CONFIG")
	must.Write(t, dir, path.Base(inside), places{"alertmanager:9093": alertmanager.Listener.Addr().String()}.move(t, config)[0])
	delete(c.places, inside)
	c.places[path.Dir(inside)] = dir
	c.places.free(t, c.variable("SCORESTREAM_LISTEN"))
	notifier := c.serve(t, args)
	output(t, c.command(t, loadImage(t).healthcheck...))
	change := `{"type": "change-request-updated", "change_id": "c", "fields": {"impact": "high", "priority": "urgent", "change_type": "emergency"}}`
	output(t, c.command(t, loadImage(t).entrypoint[0], "send", must.Write(t, dir, "change.jsonl", change)))
	must.Succeed(t, notifier.Await(patience, func() error {
		if !heard.Load() {
			return errors.New("no alert has arrived")
		}
		return nil
	}))
	stopCleanly(t, notifier)
}

func startBeside(t *testing.T) (brokers, redis string) {
	t.Helper()
	kafkaServer, redisServer := startFakes(t)
	service, err := binary.Start("run", "--brokers", kafkaServer.Brokers[0], "--redis", redisServer.URL())
	must.Succeed(t, err)
	t.Cleanup(service.Kill)
	return kafkaServer.Brokers[0], redisServer.Addr
}

func TestComposeNotifier(t *testing.T) {
	t.Parallel()
	brokers, redis := startBeside(t)
	service := loadCompose(t, "notify").Services["notify"]
	c := composeContainer(service, places{"kafka:19092": brokers, "redis:6379": redis})
	runNotifier(t, c, service.Command, must.Read(t, c.places[path.Dir(c.variable("SCORESTREAM_CONFIG"))], "notify.yaml"))
}

func TestNotifierPod(t *testing.T) {
	t.Parallel()
	m := loadManifests(t)
	var overlay kustomization
	decodeStrictly(t, &overlay, notifyOverlay, "kustomization.yaml")
	m.deployment.Reset()
	decodeStrictly(t, &m.deployment, notifyOverlay, "deployment.yaml")
	pod := m.deployment.Spec.Template
	if maps.Equal(pod.Labels, m.service.Spec.Selector) || !maps.Equal(pod.Labels, m.deployment.Spec.Selector.MatchLabels) {
		t.Errorf("the pod's labels %v must be its Deployment's, and not the Service's", pod.Labels)
	}
	if got, want := fmt.Sprint(overlay.Resources, overlay.Images), fmt.Sprint([]string{"../base", "deployment.yaml"}, m.base.Images); got != want {
		t.Errorf("the kustomization has %s, want %s", got, want)
	}
	m.base.ConfigMapGenerator = append(m.base.ConfigMapGenerator, overlay.ConfigMapGenerator...)
	brokers, redis := startBeside(t)
	c := m.container(t, places{"kafka:9092": brokers, "redis:6379": redis})
	runNotifier(t, c, pod.Spec.Containers[0].Args, read(t, notifyOverlay, filepath.Base(c.places[c.variable("SCORESTREAM_CONFIG")])))
}
