//go:build real

package faults

import (
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/workload"
)

const (
	// patience bounds every wait. Only a failing run waits it out.
	patience   = 90 * time.Second
	partitions = 3
	// tinyCache holds a few entities and less than one page. ampleCache holds all.
	tinyCache, ampleCache = "16KB", "80MB"
)

var namespaces atomic.Int64

// deployment is one namespace with its Redis, its instances and its workload.
// A scenario may replace the servers and the binary before its first instance starts.
type deployment struct {
	*testing.T
	ctx       context.Context
	namespace string
	random    *rand.Rand
	work      *workload.Workload
	// target is what the checker is told, short of addresses.
	target workload.Target

	binary rig.Binary
	kafka  *rig.ApacheKafka
	client *kgo.Client
	admin  *kadm.Client
	// redis is reached through each instance's proxy, unless redisURL is set.
	redis    *rig.RedisServer
	redisURL string
	// flags are given to every instance.
	flags []string
	// caches are the sizes that the instances take in turn.
	caches []string

	running  []*instance
	launched int
	stopLoad func()
	catalog  *catalog
}

func deploy(t *testing.T, seed uint64) *deployment {
	name := fnv.New64()
	_, _ = name.Write([]byte(t.Name()))
	d := &deployment{
		T: t, ctx: t.Context(), namespace: fmt.Sprintf("f%03d", namespaces.Add(1)), binary: shared.Binary,
		random: rand.New(rand.NewPCG(seed, name.Sum64())), stopLoad: func() {},
		flags: []string{"--session-timeout=3s", "--snapshot-every=1s"}, target: workload.Target{Whole: true},
	}
	d.newWorkload(someTargets)
	d.caches = []string{tinyCache, ampleCache}
	d.random.Shuffle(2, func(a, b int) { d.caches[a], d.caches[b] = d.caches[b], d.caches[a] })
	d.useKafka(shared.Kafka)
	admin := d.admin
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		_, _ = admin.DeleteTopics(ctx, d.topics()...)
	})
	d.redis = get(rig.StartRedisServer(rig.RedisOptions{}))(d)
	t.Cleanup(d.redis.Close)
	return d
}

const someTargets = 7

// newWorkload has keys enough that a wave leaves some alone: a later event would hide a score that never went out.
func (d *deployment) newWorkload(targets int) {
	d.work = workload.New(workload.Options{Seed: d.random.Uint64(), Namespace: d.namespace, Scans: 48, Changes: 24, Targets: targets, Large: true})
}

func (d *deployment) useKafka(kafka *rig.ApacheKafka) {
	d.kafka = kafka
	d.client = d.newClient()
	d.admin = kadm.NewClient(d.client)
}

// ownKafka gives the deployment brokers that it may kill.
func (d *deployment) ownKafka(brokers int) {
	kafka := get(rig.StartApacheKafka(rig.KafkaOptions{Brokers: brokers}))(d)
	d.Cleanup(kafka.Close)
	rig.LogOnFailure(d, "Kafka", kafka.Logs)
	d.useKafka(kafka)
}

func (d *deployment) newClient(opts ...kgo.Opt) *kgo.Client {
	client := get(workload.NewClient(d.kafka.DirectBrokers(), append(opts, kgo.ProducerLinger(0))...))(d)
	d.Cleanup(client.Close)
	return client
}

func (d *deployment) topic(name string) string { return d.work.Topic(name) }

func (d *deployment) topics() []string {
	return slices.Concat(d.work.Inputs(), d.work.Outputs(), []string{d.topic(workload.DeadLetters), d.topic(controlTopic), d.topic(stateTopic)})
}

// withoutSnapshots leaves the input as all that lost state can be rebuilt from.
func (d *deployment) withoutSnapshots() { d.flags = append(d.flags, "--snapshot-every=0") }

func (d *deployment) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

// get ends a scenario on the error of a call that also has a result: get(call())(d).
func get[T any](value T, err error) func(*deployment) T {
	return func(d *deployment) T {
		d.Helper()
		d.must(err)
		return value
	}
}

// await polls until try succeeds. An instance that ends meanwhile fails the scenario.
func (d *deployment) await(what string, try func() error) {
	d.Helper()
	err := rig.Eventually(patience, func() error {
		if err := d.allAlive(); err != nil {
			return rig.Permanent(err)
		}
		return try()
	})
	if err != nil {
		d.Fatalf("waiting for %s: %v", what, err)
	}
}

func (d *deployment) allAlive() error {
	for _, i := range d.running {
		if i.Exited() {
			return fmt.Errorf("%s has ended by itself", i.name)
		}
	}
	return nil
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// mark tells the checker that from now on no score may go back to an earlier state.
func (d *deployment) mark(busy bool) {
	d.Helper()
	mark := get(d.work.Mark(d.ctx, d.kafka.DirectBrokers()))(d)
	mark.Busy = busy
	d.target.Marks = append(d.target.Marks, mark)
}

// check ends the load, and has the checker judge the outcome.
func (d *deployment) check() {
	d.Helper()
	d.stopLoad()
	d.awaitReady()
	d.must(d.verdict(patience))
	d.must(d.allAlive())
}

func (d *deployment) verdict(patience time.Duration) error {
	target := d.target
	target.Brokers, target.Patience = d.kafka.DirectBrokers(), patience
	for _, i := range d.running {
		target.URLs = append(target.URLs, i.URL)
	}
	return d.work.Check(d.ctx, target)
}

func (d *deployment) read(topic string) []*kgo.Record {
	d.Helper()
	ctx, cancel := context.WithTimeout(d.ctx, patience)
	defer cancel()
	return get(workload.ReadTopic(ctx, d.kafka.DirectBrokers(), d.topic(topic)))(d)
}
