//go:build real

package faults

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/workload"
)

// wave is how many records are sent at a time.
func wave() int { return byLength(400, 3000) }

func (d *deployment) send() {
	d.Helper()
	d.must(d.sendSome(wave()))
}

func (d *deployment) sendSome(n int) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	return d.work.Send(ctx, d.client, n)
}

// produce writes records that the recount is not told of.
func (d *deployment) produce(client *kgo.Client, records ...*kgo.Record) {
	d.Helper()
	ctx, cancel := context.WithTimeout(d.ctx, patience)
	defer cancel()
	d.must(client.ProduceSync(ctx, records...).FirstErr())
}

// startLoad keeps sending until the next check.
func (d *deployment) startLoad() {
	stop, stopped := make(chan struct{}), make(chan error, 1)
	go func() {
		for {
			err := d.sendSome(wave() / 10)
			select {
			case <-stop:
			case <-time.After(80 * time.Millisecond):
				if err == nil {
					continue
				}
			}
			stopped <- err
			return
		}
	}()
	d.stopLoad = func() {
		d.stopLoad = func() {}
		close(stop)
		if err := <-stopped; err != nil {
			d.Error(err)
		}
	}
	d.Cleanup(func() { d.stopLoad() })
}

// catchUp waits until all that has been sent so far is committed, also while the load goes on.
// Given partition numbers, it waits only for those.
func (d *deployment) catchUp(only ...int32) {
	d.Helper()
	var ends kadm.ListedOffsets
	d.await("the ends of the input", func() (err error) {
		if ends, err = d.admin.ListCommittedOffsets(d.ctx, d.work.Inputs()...); err != nil {
			return err
		}
		return ends.Error()
	})
	d.await("commits", func() error {
		commits, err := d.admin.FetchOffsets(d.ctx, d.work.Group())
		ends.Each(func(end kadm.ListedOffset) {
			wanted := len(only) == 0 || slices.Contains(only, end.Partition)
			if commit, _ := commits.Lookup(end.Topic, end.Partition); err == nil && wanted && commit.At < end.Offset {
				err = fmt.Errorf("%s/%d is at %d of %d", end.Topic, end.Partition, commit.At, end.Offset)
			}
		})
		return err
	})
}

// flow sends a wave, and waits until it is through.
func (d *deployment) flow() {
	d.Helper()
	d.send()
	d.catchUp()
}

func (d *deployment) lag() int64 {
	d.Helper()
	return get(workload.Lag(d.ctx, d.client, d.work.Group(), d.work.Inputs()...))(d)
}
