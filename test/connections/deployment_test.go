//go:build real

package connections_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// deployment is one service in a namespace of its own, and the workload that it is given.
type deployment struct {
	*rig.Service
	t        *testing.T
	binary   rig.Binary
	args     []string
	work     *workload.Workload
	producer *kgo.Client
}

// start returns once the service is ready.
func start(t *testing.T, s settings) *deployment {
	d := prepare(t, s)
	d.launch()
	must.Succeed(t, d.AwaitReady())
	return d
}

func prepare(t *testing.T, s settings) *deployment {
	rules, err := workload.FirstRules.Write(t.TempDir())
	must.Succeed(t, err)
	b, args, namespace := s.with("--rules", rules).command()
	return &deployment{t: t, binary: b, args: args, work: workload.New(workload.Options{Seed: 3, Namespace: namespace, Targets: 3}), producer: newClient(t)}
}

// newClient reaches the broker with no login, quota or proxy.
func newClient(t *testing.T, opts ...kgo.Opt) *kgo.Client {
	client, err := workload.NewClient(kafka.DirectBrokers(), opts...)
	must.Succeed(t, err)
	t.Cleanup(client.Close)
	return client
}

func (d *deployment) launch() {
	service, err := d.binary.Launch(d.args...)
	must.Succeed(d.t, err)
	d.t.Cleanup(service.Kill)
	rig.LogOnFailure(d.t, "the service", service.Logs)
	d.Service = service
}

// score sends more of the workload, and wants every score to be right.
func (d *deployment) score() {
	d.t.Helper()
	must.Succeed(d.t, d.work.Send(d.t.Context(), d.producer, 500))
	must.Succeed(d.t, d.work.Check(d.t.Context(), workload.Target{Brokers: kafka.DirectBrokers(), URLs: []string{d.URL}}))
}

// await waits until the answer to a path holds some words.
func (d *deployment) await(path, words string) {
	d.t.Helper()
	must.Succeed(d.t, d.Await(patience, func() error {
		_, body, err := d.Get(path)
		keepsSecrets(d.t, string(body))
		return cmp.Or(err, holds(string(body), words))
	}))
}

func holds(text, words string) error {
	return unless(strings.Contains(text, words), "%q is not in: %s", words, rig.Tail(text))
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// run runs a command against the service's topics.
func (d *deployment) run(input string, args ...string) rig.Result {
	cmd := d.binary.Command(args...)
	cmd.Stdin = strings.NewReader(input)
	result, err := rig.Run(cmd, 2*patience)
	must.Succeed(d.t, err)
	keepsSecrets(d.t, result.Stdout+result.Stderr)
	return result
}

func (d *deployment) stop() {
	d.t.Helper()
	for _, path := range []string{"/readyz", "/metrics"} {
		_, body, err := d.Get(path)
		must.Succeed(d.t, err)
		keepsSecrets(d.t, string(body))
	}
	result, err := d.Stop()
	must.Succeed(d.t, err)
	if result.Status != 0 {
		d.t.Errorf("SIGTERM gave exit status %d", result.Status)
	}
	keepsSecrets(d.t, d.Logs())
}
