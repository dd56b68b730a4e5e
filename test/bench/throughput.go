package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"strconv"
)

// measureWorkload fills a workload's topics once, and runs on them all that was asked for.
func (b *bench) measureWorkload(ctx context.Context, name string) error {
	withUs := slices.Contains(b.Contenders, ours)
	scaling := withUs && b.wants("scaling") && (name == "a" || name == "b")
	recovery := withUs && b.wants("recovery") && name == "a"
	var contenders []string
	switch {
	case b.wants("throughput") && name != "d":
		contenders = b.Contenders
	case scaling || recovery || withUs && b.wants("throughput"):
		contenders = []string{ours}
	case !b.wants("ceilings"):
		return nil
	}
	if err := b.race(ctx, newWorkload(name, b.Events, b.Seed), contenders, b.wants("ceilings"), recovery); err != nil || !scaling {
		return err
	}
	small := newWorkload(name, b.Events/10, b.Seed)
	small.name += tenth
	return b.race(ctx, small, []string{ours}, false, false)
}

// race lets the contenders take turns, so that a slow spell of the machine falls on all alike.
func (b *bench) race(ctx context.Context, w *workload, contenders []string, ceiling, recovery bool) error {
	in, err := b.fill(ctx, w)
	if err != nil {
		return err
	}
	defer b.deleteTopics(ctx, in.prefix)
	b.measured = append(b.measured, extent{w.name, w.events, len(w.want), w.violations})
	for round := 1; round <= b.Runs; round++ {
		attempt := func(who string, run func(context.Context) (string, error)) {
			b.attempt(ctx, fmt.Sprintf("%s, %s, run %d", w.name, who, round), run)
		}
		if ceiling {
			attempt(fetchOnly, func(ctx context.Context) (string, error) { return b.fetchCeiling(ctx, in) })
		}
		for _, contender := range contenders {
			if b.outclassed(w.name, contender) {
				log.Printf("%s, %s, run %d: left out, as the other store is far ahead", w.name, contender, round)
				continue
			}
			attempt(contender, func(ctx context.Context) (string, error) {
				return b.throughput(ctx, contender, in, recovery && contender == ours)
			})
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return b.mergeProfiles(w.name)
}

// outclassed reports a store of Kafka Streams that the other beats by half. Only the faster counts,
// so the slower is not worth more runs.
func (b *bench) outclassed(workload, contender string) bool {
	other, ok := map[string]string{streamsMemory: streamsRocksDB, streamsRocksDB: streamsMemory}[contender]
	return ok && b.median(key{workload, other, rate}) > 1.5*b.median(key{workload, contender, rate})
}

// throughput times one pass over the input, from its first fetch to its last needed score.
func (b *bench) throughput(ctx context.Context, contender string, in *input, recovery bool) (string, error) {
	if contender != ours && !b.hasJVM(contender) {
		if err := b.warmUp(ctx, contender, in); err != nil {
			return "", err
		}
	}
	figures := map[figure]float64{}
	err := b.withJob(ctx, contender, in, func(j *job) error {
		idle, err := b.redisMemory(ctx)
		if err != nil {
			return err
		}
		watch, err := b.arm(ctx)
		if err != nil {
			return err
		}
		defer watch.cancel()
		heap, err := b.withInstance(ctx, j, func(running *instance) error {
			if err := b.timePass(ctx, j, running, watch, figures); err != nil || contender != ours {
				return err
			}
			if err := b.weighRedis(ctx, j, idle, figures); err != nil || !recovery {
				return err
			}
			b.recoveries(ctx, j, running)
			return nil
		})
		if contender != ours {
			figures[liveHeap] = heap
		}
		return err
	})
	if err != nil {
		return "", err
	}
	for figure, value := range figures {
		b.add(key{in.name, contender, figure}, value)
	}
	return fmt.Sprintf("%s events/s, %.2f CPU s per million", whole(figures[rate]), figures[cpu]), nil
}

func (b *bench) timePass(ctx context.Context, j *job, running *instance, watch *stopwatch, figures map[figure]float64) error {
	watch.follow(running.PID())
	stopProfile := b.profile(ctx, j, running, watch.started)
	if err := errors.Join(b.awaitCommit(ctx, j, running), stopProfile()); err != nil {
		return err
	}
	settled, records, err := b.checkScores(ctx, j)
	if err != nil {
		return err
	}
	elapsed, used, err := watch.stop(settled)
	if err != nil {
		return err
	}
	millions := float64(j.events) / 1e6
	figures[rate] = float64(j.events) / elapsed.Seconds()
	figures[published] = float64(records)
	figures[cpu] = used.contender / millions
	figures[brokerCPU] = used.broker / millions
	if j.contender == ours {
		figures[redisCPU] = used.redis / millions
		figures[cpu] += figures[redisCPU]
	} else {
		figures[jitCPU] = used.jit / millions
	}
	figures[memory], err = peakMemory(running.PID())
	return err
}

func (b *bench) weighRedis(ctx context.Context, j *job, idle float64, figures map[figure]float64) error {
	used, err := b.redisMemory(ctx)
	if err != nil {
		return err
	}
	if j.violations > 0 {
		figures[perViolation] = (used - idle) / float64(j.violations)
	}
	figures[redisPeak], err = peakMemory(b.redis.PID())
	figures[memory] += figures[redisPeak]
	return err
}

// redisMemory leaves out the clients' buffers, which do not grow with the data.
func (b *bench) redisMemory(ctx context.Context) (float64, error) {
	info, err := b.redis.Client.Info(ctx, "memory").Result()
	if err != nil {
		return 0, err
	}
	used, errUsed := strconv.ParseFloat(field(info, "used_memory"), 64)
	clients, errClients := strconv.ParseFloat(field(info, "mem_clients_normal"), 64)
	return used - clients, errors.Join(errUsed, errClients)
}
