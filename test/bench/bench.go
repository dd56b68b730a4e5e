package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
)

// bench holds the servers that all contenders share, and what has been measured on them.
type bench struct {
	*options
	*results
	dir       string
	kafka     *rig.ApacheKafka
	redis     *rig.RedisServer
	admin     *kadm.Client
	binaries  map[string]rig.Binary
	classPath string
	jvms      map[string]*jvm
	warmed    map[string]bool
	setting   []string
	jobs      int
	closers   []func()
}

func (b *bench) open(ctx context.Context) error {
	if runtime.GOOS != "linux" {
		return fmt.Errorf("the benchmark reads Linux's /proc, and this is %s", runtime.GOOS)
	}
	for _, step := range []func() error{b.makeDir, b.buildBinaries, b.buildPeers, b.startServers} {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := step(); err != nil {
			return err
		}
	}
	b.setting = b.describeSetting(ctx)
	return nil
}

func (b *bench) close() {
	b.stopJVMs()
	for _, closer := range slices.Backward(b.closers) {
		closer()
	}
}

func (b *bench) makeDir() (err error) {
	if b.dir, err = os.MkdirTemp("", "scorestream-bench-"); err == nil {
		b.closers = append(b.closers, func() { _ = os.RemoveAll(b.dir) })
	}
	return err
}

func (b *bench) buildBinaries() error {
	b.closers = append(b.closers, rig.RemoveBuilds)
	b.binaries, b.warmed = map[string]rig.Binary{}, map[string]bool{}
	for _, contender := range b.entrants(false) {
		binary, err := b.build(contender)
		if err != nil {
			return err
		}
		b.binaries[contender] = binary.With(environment("SCORESTREAM_")...)
	}
	return nil
}

func (b *bench) build(contender string) (rig.Binary, error) {
	if contender == ours && b.Binary != "" {
		return rig.Binary{Path: b.Binary}, nil
	}
	log.Print("building ", contender)
	if contender == release {
		return rig.Release()
	}
	return rig.Build()
}

func environment(prefixes ...string) []string {
	return slices.DeleteFunc(os.Environ(), func(setting string) bool { return !hasPrefix(setting, prefixes) })
}

func hasPrefix(text string, prefixes []string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}

func (b *bench) startServers() (err error) {
	log.Print("starting Kafka and Redis")
	b.kafka, err = rig.StartApacheKafka(rig.KafkaOptions{
		JVM: []string{"-Xms1g", "-Xmx1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20", "-XX:-UsePerfData"},
		Properties: map[string]string{
			"socket.send.buffer.bytes":    "-1",
			"socket.receive.buffer.bytes": "-1",
			"log.segment.delete.delay.ms": "0",
			"log.initial.task.delay.ms":   "0",
			// Two instances that start together then join together, before the first fetch starts the clock.
			"group.initial.rebalance.delay.ms": "750",
		},
	})
	if err != nil {
		return err
	}
	b.closers = append(b.closers, b.kafka.Close)
	if b.redis, err = rig.StartRedisServer(rig.RedisOptions{}); err != nil {
		return err
	}
	b.closers = append(b.closers, b.redis.Close)
	client, err := b.client(kgo.MetadataMinAge(50 * time.Millisecond))
	if err != nil {
		return err
	}
	b.admin = kadm.NewClient(client)
	b.closers = append(b.closers, client.Close)
	return nil
}

func (b *bench) measure(ctx context.Context) error {
	for _, name := range b.Workloads {
		if err := b.measureWorkload(ctx, name); err != nil {
			return err
		}
	}
	b.stopJVMs()
	if b.wants("targets") && slices.Contains(b.Contenders, ours) {
		if err := b.measureTargets(ctx); err != nil {
			return err
		}
	}
	if b.wants("cold") && len(b.entrants(false)) > 0 {
		if err := b.coldReviews(ctx); err != nil {
			return err
		}
	}
	if b.wants("latency") {
		b.latencies(ctx)
	}
	return ctx.Err()
}

// attempt does one bounded run. A failure goes into the report, and the other runs go on.
func (b *bench) attempt(ctx context.Context, name string, run func(context.Context) (summary string, err error)) {
	interrupted := func() bool { return errors.Is(ctx.Err(), context.Canceled) }
	if interrupted() {
		return
	}
	limited, cancel := context.WithTimeout(ctx, b.Timeout)
	defer cancel()
	runtime.GC() // Now, so that the harness has no reason to collect while a contender is timed.
	summary, err := run(limited)
	switch {
	case interrupted():
	case err != nil:
		log.Printf("%s: FAILED: %v", name, err)
		firstLine, _, _ := strings.Cut(err.Error(), "\n")
		b.failures = append(b.failures, name+": "+firstLine)
	default:
		log.Printf("%s: %s", name, summary)
	}
}

// poll calls done at every interval, until it says so or fails.
func poll(ctx context.Context, interval time.Duration, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(interval):
		}
	}
}
