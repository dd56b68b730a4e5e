// Package api tests the HTTP API of the built binary, and holds every answer against the
// OpenAPI document that the binary serves.
package api

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const patience = time.Minute

var (
	binary      rig.Binary
	broker      *rig.Kafka
	sharedRedis *rig.Redis
	// common serves the tests that need no flags or faults of their own. Each uses its own ids.
	common     *rig.Service
	namespaces atomic.Int64
)

func TestMain(m *testing.M) {
	if err := runAll(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runAll(m *testing.M) (err error) {
	defer rig.RemoveBuilds()
	if binary, err = rig.Build(); err != nil {
		return err
	}
	if broker, err = rig.StartKafka(); err != nil {
		return err
	}
	defer broker.Close()
	if sharedRedis, err = rig.StartRedis(); err != nil {
		return err
	}
	defer sharedRedis.Close()
	if common, err = binary.Start(deployment{broker, sharedRedis, "common"}.args("run", "--rules", "testdata/rules.yaml")...); err != nil {
		return err
	}
	defer common.Kill()
	if err := loadDocument(common); err != nil {
		return err
	}
	if m.Run() != 0 {
		return errors.New("log of the common service:\n" + rig.Tail(common.Logs()))
	}
	if untried := doc.untried(); len(untried) > 0 && flag.Lookup("test.run").Value.String()+flag.Lookup("test.skip").Value.String() == "" {
		return fmt.Errorf("no test got a successful answer from %q", untried)
	}
	return nil
}

// deployment is where a service keeps its topics and its state.
type deployment struct {
	kafka     *rig.Kafka
	redis     *rig.Redis
	namespace string
}

func newDeployment() deployment {
	return deployment{broker, sharedRedis, fmt.Sprint("api", namespaces.Add(1))}
}

// withOwnRedis is for tests that break or measure it.
func (d deployment) withOwnRedis(t *testing.T) deployment {
	var err error
	d.redis, err = rig.StartRedis()
	must.Succeed(t, err)
	t.Cleanup(d.redis.Close)
	return d
}

func (d deployment) args(args ...string) []string {
	return slices.Concat(args, []string{"--brokers", strings.Join(d.kafka.Brokers, ","), "--redis", d.redis.URL(), "--namespace", d.namespace, "--partitions", "2"})
}

func (d deployment) launch(t *testing.T, flags ...string) *client {
	service, err := binary.Launch(append(d.args("run"), flags...)...)
	must.Succeed(t, err)
	t.Cleanup(service.Kill)
	rig.LogOnFailure(t, "the service", service.Logs)
	return &client{t: t, service: service}
}

func (d deployment) start(t *testing.T, flags ...string) *client {
	c := d.launch(t, flags...)
	must.Succeed(t, c.service.AwaitReady())
	return c
}

func (d deployment) command(t *testing.T, args ...string) {
	t.Helper()
	result, err := binary.Run(d.args(args...)...)
	if err != nil || result.Status != 0 {
		t.Fatalf("%q: %v\n%s", args, err, result)
	}
}

func eventually(t *testing.T, try func() error) {
	t.Helper()
	must.Succeed(t, rig.Eventually(patience, try))
}
