//go:build real

package connections_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/test/rig/must"
	"github.com/scorestream/scorestream/test/rig/proxy"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// withoutIDs imitates a cluster that speaks new versions of the protocol, and has zero for every topic's id until it is upgraded.
func withoutIDs(upgraded *atomic.Bool) proxy.Imitation {
	return func(request proxy.Request, exchange func() ([]byte, error)) ([]byte, error) {
		reply, err := exchange()
		if err != nil || request.Name != "Metadata" || request.Version < 10 || upgraded.Load() {
			return reply, err
		}
		const header = 9 // the length, the correlation id and no tags
		response := kmsg.MetadataResponse{Version: request.Version}
		err = response.ReadFrom(reply[header:])
		for i := range response.Topics {
			response.Topics[i].TopicID = [16]byte{}
		}
		reply = response.AppendTo(slices.Clone(reply[:header]))
		kbin.AppendInt32(reply[:0], int32(len(reply)-4))
		return reply, err
	}
}

func TestTopicsThatAreGivenIDsLater(t *testing.T) {
	t.Parallel()
	const control, state = "score-control", "score-state"
	begin := func(t *testing.T) (*deployment, *atomic.Bool) {
		front, upgraded := kafkaProxy(t), new(atomic.Bool)
		front.Imitate(withoutIDs(upgraded))
		d := start(t, settings{"SCORESTREAM_BROKERS=" + front.Addrs[0], "--snapshot-every=500ms"})
		d.score()
		return d, upgraded
	}
	// awaitRecord waits for a record with a value, whose key holds some words.
	awaitRecord := func(d *deployment, topic, words string) {
		must.Succeed(d.t, d.Await(patience, func() error {
			records, err := workload.ReadTopic(d.t.Context(), kafka.DirectBrokers(), d.work.Topic(topic))
			for _, r := range records {
				if len(r.Value) > 0 && strings.Contains(string(r.Key), words) {
					return nil
				}
			}
			return errors.Join(err, errors.New(topic+" has no "+words))
		}))
	}

	parallel(t, "while the service runs, and one is then created again", func(t *testing.T) {
		d, upgraded := begin(t)
		upgraded.Store(true)
		violations := d.work.Topic(workload.Violations)
		awaitRecord(d, control, "topic-id/"+violations)
		d.undisturbed(time.Second)
		_, err := kadm.NewClient(d.producer).DeleteTopic(t.Context(), violations) // The service creates it again.
		must.Succeed(t, err)
		result, err := d.Wait(patience)
		must.Succeed(t, errors.Join(err, holds(result.Stderr, "deleted and created again")))
	})

	parallel(t, "while it is stopped, and the control topic has expired", func(t *testing.T) {
		d, upgraded := begin(t)
		admin := kadm.NewClient(d.producer)
		ends, err := admin.ListEndOffsets(t.Context(), d.work.Topic(control))
		must.Succeed(t, err)
		awaitRecord(d, state, fmt.Sprintf("/control/%032d/%d", 0, ends[d.work.Topic(control)][0].Offset-1))
		d.stop()
		deleted, err := admin.DeleteRecords(t.Context(), ends.Offsets())
		must.Succeed(t, errors.Join(err, deleted.Error()))
		upgraded.Store(true)
		for _, command := range [][]string{{"verify"}, {"dlq", "list"}} {
			if result := d.run("", command...); result.Status != 0 || strings.Contains(result.Stderr, "cannot") {
				t.Errorf("%s: %s", command, result)
			}
		}
		d.launch()
		must.Succeed(t, d.AwaitReady())
		d.score()
		d.await("/metrics", "\nscorestream_rewinds_total 0\n")
		d.stop()
	})
}
