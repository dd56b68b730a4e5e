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
	if !b.wants("throughput") && !b.wants("ceilings") && !scaling && !recovery {
		return nil
	}
	w := newWorkload(name, b.Events, b.Seed)
	var contenders []string
	switch {
	case b.wants("throughput"):
		contenders = b.entrants(w.forPeers)
	case scaling || recovery:
		contenders = []string{ours}
	}
	ceiling := b.wants("ceilings") && w.forPeers
	if len(contenders) == 0 && !ceiling {
		return nil
	}
	if err := b.race(ctx, w, contenders, ceiling, recovery); err != nil || !scaling {
		return err
	}
	small := newWorkload(name, b.Events/10, b.Seed)
	small.name, small.snapshots = name+tenth, false
	return b.race(ctx, small, []string{ours}, false, false)
}

// race lets the contenders take turns, so that a slow spell of the machine falls on all alike.
func (b *bench) race(ctx context.Context, w *workload, contenders []string, ceiling, recovery bool) error {
	in, err := b.fill(ctx, w)
	if err != nil {
		return err
	}
	defer b.deleteTopics(ctx, in.prefix)
	b.measured = append(b.measured, w.extent())
	for round := 1; round <= b.Runs; round++ {
		attempt := func(who string, run func(context.Context) (string, error)) {
			b.attempt(ctx, fmt.Sprintf("%s, %s, run %d", w.name, who, round), run)
		}
		if ceiling {
			attempt(fetchOnly, func(ctx context.Context) (string, error) { return b.fetchCeiling(ctx, in) })
		}
		for _, contender := range inTurn(round, contenders) {
			if b.outclassed(w.name, contender) {
				log.Printf("%s, %s, run %d: left out, as it is far behind", w.name, contender, round)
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

// throughput times one pass over the input, from its first fetch to its last needed score.
func (b *bench) throughput(ctx context.Context, contender string, in *input, recovery bool) (string, error) {
	if err := b.warmUp(ctx, contender, in); err != nil {
		return "", err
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
			if err := b.timePass(ctx, j, running, watch, figures); err != nil || isPeer(contender) {
				return err
			}
			return b.weighRedis(ctx, j, idle, figures)
		})
		if isPeer(contender) { // Its checkpoints or its change log are written while it is timed.
			figures[liveHeap], figures[totalCPU] = heap, figures[cpu]
		}
		if err != nil || contender != ours || !j.snapshots {
			return err
		}
		err = b.withSnapshot(ctx, j, figures, func(running *instance) {
			if recovery {
				b.timeRecovery(ctx, j, running, restored, b.restore)
			}
		})
		if err != nil || !recovery {
			return err
		}
		return b.recoverFromInput(ctx, j)
	})
	if err != nil {
		return "", err
	}
	for figure, value := range figures {
		b.add(key{in.name, contender, figure}, value)
	}
	summary := fmt.Sprintf("%s events/s, %.2f CPU s per million", whole(figures[rate]), figures[cpu])
	if cost, ok := figures[snapshotCPU]; ok {
		summary += fmt.Sprintf(", and %.2f for the snapshot", cost)
	}
	return summary, nil
}

func (b *bench) timePass(ctx context.Context, j *job, running *instance, watch *stopwatch, figures map[figure]float64) error {
	watch.follow(running)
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
	if isPeer(j.contender) {
		figures[jitCPU] = used.jit / millions
	} else {
		figures[redisCPU] = used.redis / millions
		figures[cpu] += figures[redisCPU]
	}
	for _, member := range running.members() {
		peak, err := peakMemory(member.PID())
		if err != nil {
			return err
		}
		figures[memory] += peak
	}
	return nil
}

func (b *bench) weighRedis(ctx context.Context, j *job, idle float64, figures map[figure]float64) error {
	used, err := b.redisMemory(ctx)
	if err != nil {
		return err
	}
	figures[stored] = used - idle
	if j.violations > 0 {
		figures[perViolation] = figures[stored] / float64(j.violations)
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
