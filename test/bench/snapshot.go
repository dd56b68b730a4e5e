package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/internal/kafka/snapshots"
)

// saving is how far one shard's snapshots have come.
type saving struct {
	// snapshot names the last one finished, and cut one that is begun.
	snapshot, cut string
	changed       bool
}

func (s saving) unsaved() bool { return s.snapshot == "" || s.cut != "" || s.changed }

// savings takes the keys of the shards' meta hashes.
func (b *bench) savings(ctx context.Context, metas []string) ([]saving, error) {
	pipe := b.redis.Client.Pipeline()
	fields, changed := make([]*redis.SliceCmd, len(metas)), make([]*redis.IntCmd, len(metas))
	for i, meta := range metas {
		fields[i], changed[i] = pipe.HMGet(ctx, meta, "snapshot", "cut"), pipe.Exists(ctx, strings.TrimSuffix(meta, "meta")+"changed")
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, err
	}
	shards := make([]saving, len(metas))
	for i := range shards {
		shards[i].snapshot, _ = fields[i].Val()[0].(string)
		shards[i].cut, _ = fields[i].Val()[1].(string)
		shards[i].changed = changed[i].Val() == 1
	}
	return shards, nil
}

// withSnapshot measures the snapshot that a timed run owes, since it ends before its next is due. It starts the service
// again with a short interval, and calls use when all is saved. CPU counts from the last look before the first cut.
func (b *bench) withSnapshot(ctx context.Context, j *job, figures map[figure]float64, use func(*instance)) error {
	metas, err := b.redis.Client.Keys(ctx, "*}:meta").Result()
	if err != nil {
		return err
	}
	left, err := b.savings(ctx, metas)
	if err != nil {
		return err
	}
	j.snapshotEvery = "1s"
	_, err = b.withInstance(ctx, j, func(running *instance) error {
		var from, to float64
		var shards []saving
		err := poll(ctx, 20*time.Millisecond, func() (done bool, err error) {
			before, errBefore := b.cpuWithRedis(running)
			if shards, err = b.savings(ctx, metas); slices.Equal(shards, left) {
				from = before
			}
			return !slices.ContainsFunc(shards, saving.unsaved), errors.Join(running.alive(), errBefore, err)
		})
		if err == nil {
			to, err = b.cpuWithRedis(running)
		}
		if err != nil {
			return fmt.Errorf("wait for the snapshot: %w", err)
		}
		if slices.ContainsFunc(left, saving.unsaved) {
			figures[snapshotCPU] = (to - from) / (float64(j.events) / 1e6)
			figures[totalCPU] = figures[cpu] + figures[snapshotCPU]
		} else {
			log.Printf("%s: the snapshot was taken between the end of the run and the restart, so its cost is unknown", j.workload.name)
		}
		if figures[snapshotBytes], err = b.weighSnapshots(ctx, j, shards); err != nil {
			return err
		}
		if err := running.service.AwaitReady(); err != nil {
			return err
		}
		use(running)
		return nil
	})
	return err
}

func (b *bench) cpuWithRedis(running *instance) (float64, error) {
	service, errService := cpuSeconds(processDir(running.PID()))
	server, errServer := cpuSeconds(processDir(b.redis.PID()))
	return service + server, errors.Join(errService, errServer)
}

// weighSnapshots adds up the shards' last snapshots and their ancestors, from the manifests in the topic's first partition.
func (b *bench) weighSnapshots(ctx context.Context, j *job, shards []saving) (bytes float64, err error) {
	client, err := b.client(kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{j.stateTopic: {0: kgo.NewOffset().AtStart()}}))
	if err != nil {
		return 0, err
	}
	defer client.Close()
	manifests := map[string]*snapshots.Manifest{}
	for _, shard := range shards {
		for id := shard.snapshot; id != ""; {
			if m := manifests[id]; m != nil {
				bytes, id = bytes+float64(m.Bytes), m.Parent
				continue
			}
			fetches := client.PollFetches(ctx)
			if err := fetches.Err(); err != nil {
				return 0, fmt.Errorf("find the manifest of snapshot %s: %w", id, err)
			}
			for r := range fetches.RecordsAll() {
				if m := new(snapshots.Manifest); json.Unmarshal(r.Value, m) == nil {
					manifests[m.ID] = m
				}
			}
		}
	}
	return bytes, nil
}
